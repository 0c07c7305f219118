// A long list with a seeded mishap in every third track. Every track must be there afterwards, and none wrong.

import { join } from "node:path";
import { startDesktop } from "../support/desktop.ts";
import { MISHAPS_LIVE } from "../support/mishaps.ts";
import { framesOf, onGrid, RATE, seeded } from "../support/signals.ts";
import { startSpotify } from "../support/spotify-player.ts";
import { decode } from "../support/witness.ts";
import { excerpt } from "./music.ts";
import { measure } from "./players.ts";
import { printTable } from "./table.ts";

const TRACKS = 42;
const LENGTH_SEC = [7, 10];

async function playWithMishaps(name, music, seed) {
  await using desktop = await startDesktop();
  const random = seeded(seed);
  const titles = Array.from({ length: TRACKS }, (_, index) => `Piece ${index + 1}`);
  const pieces = Object.fromEntries(
    titles.map((title) => [title, onGrid(excerpt(music, random, random.between(...LENGTH_SEC)))]),
  );
  const player =
    name === "mpv"
      ? desktop.mpv(await desktop.files(pieces), "--pause", "--gapless-audio=yes")
      : await startSpotify(
          desktop,
          titles.map((title) => ({ title, audio: pieces[title] })),
          { isPaused: true },
        );
  await player.says(/Ready|AO: /);
  const recorder = await desktop.record(["--player", name, "--play", "--stop-when-idle", "6s"]);
  const spoiled = titles.filter((_, index) => index % 3 === 1);
  for (const title of spoiled) {
    await recorder.says(new RegExp(`- ${title}\n`), 120);
    await Bun.sleep(1000 * random.between(0.5, framesOf(pieces[title]) / RATE - 1));
    await random.pick(Object.values(MISHAPS_LIVE))(desktop, player, name);
  }
  const { stdout, stderr } = await recorder.done;
  const report = await desktop.slice();
  const written = report.tracks.filter(({ outcome }) => outcome === "written");
  let clean = 0;
  for (const { title, path } of written) {
    const { isClean, isExact } = measure(await decode(join(desktop.folder, path)), pieces[title]);
    if (isClean && isExact) clean++;
    else console.error(`${title} is wrong.`);
  }
  if (clean < TRACKS) {
    console.error(
      stderr,
      report.tracks.filter(({ missing }) => missing),
    );
    process.exitCode = 1;
  }
  return [name, TRACKS, spoiled.length, clean, written.length - clean, stdout.trim().split("\n").at(-1)];
}

export async function mishaps({ music, seeds, only = ["mpv", "spotify"] }) {
  const rows = await Promise.all(only.map((name, index) => playWithMishaps(name, music, seeds[0] + index)));
  printTable(
    `Mishaps on seed ${seeds[0]}`,
    ["Player", "Tracks", "Mishaps", "Clean and exact", "Wrong", "record said"],
    rows,
  );
}
