// record --want leads each real player through excerpts of real music. Every file must be its source, sample for sample.

import { cpSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import pLimit from "p-limit";
import { startDesktop } from "../support/desktop.ts";
import { concat, framesOf, onGrid, part, RATE, seeded, silence, soundOf } from "../support/signals.ts";
import { decode, isSameAudio } from "../support/witness.ts";
import { excerpt, pickMusic } from "./music.ts";
import { IDLE_PLAYERS } from "./real-players.ts";
import { printTable } from "./table.ts";

const PIECE_SEC = 14;
/** The players mostly wait. */
const AT_ONCE = 6;

/** Two keep the beginning and end of their piece, two are a gapless pair, one opens with silence, and one stops dead. */
function piecesOf(sources, seed) {
  const random = seeded(seed);
  const music = pickMusic(random, 8, sources);
  const long = random.pick(music.filter((audio) => framesOf(audio) > 100 * RATE));
  const pieces = {
    Opening: excerpt(music, random, PIECE_SEC),
    "Suite, part 1": part(long, 30, 44.3117),
    "Suite, part 2": part(long, 44.3117, 58),
    Late: concat(silence(1.3), excerpt(music, random, PIECE_SEC)),
    Sudden: concat(part(long, 70, 83.1), silence(0.7)),
    Closing: excerpt(music, random, PIECE_SEC + 0.37),
  };
  return Object.fromEntries(Object.entries(pieces).map(([title, audio]) => [title, onGrid(audio)]));
}

async function leadPlayer(name, pieces, keep) {
  await using desktop = await startDesktop();
  await Bun.write(join(desktop.home, "music/Mine.m3u"), (await desktop.files(pieces)).join("\n"));
  await IDLE_PLAYERS[name](desktop);
  const flags = ["--player", name.split(".")[0], "--want", "../music/Mine.m3u", "--duration", "10m", "--verbose"];
  const { code, stdout, stderr } = await (await desktop.record(flags)).done;
  const { tracks } = await desktop.slice();
  const files = [];
  for (const { title, path } of tracks.filter(({ outcome }) => outcome === "written"))
    files.push([await decode(join(desktop.folder, path)), pieces[title], title]);
  const wrong = files.filter(([file, source]) => !isSameAudio(soundOf(file), soundOf(source)));
  const seconds = desktop.events().at(-1).frame / RATE;
  if (keep) {
    mkdirSync(keep, { recursive: true });
    cpSync(desktop.folder, join(keep, name), { recursive: true });
    cpSync(join(desktop.home, "music"), join(keep, name, "music"), { recursive: true });
    await Bun.write(
      join(keep, name, "result.txt"),
      [stderr, stdout, ...wrong.map(([, , title]) => `wrong: ${title}`)].join("\n"),
    );
  }
  const isRefused = code === 1 && stderr.includes("cannot be led") && files.length === 0;
  if (wrong.length > 0 || !(isRefused || files.length === Object.keys(pieces).length)) process.exitCode = 1;
  const ownSec = Object.values(pieces).reduce((sum, audio) => sum + framesOf(audio) / RATE, 0);
  return [
    name,
    files.length - wrong.length,
    files.filter(([file, source]) => isSameAudio(file, source)).length,
    wrong.length,
    isRefused ? "" : (seconds / ownSec).toFixed(2),
    isRefused ? "It cannot be led" : stdout.trim().split("\n").at(-1),
  ];
}

export async function led({ sources, seeds, only = Object.keys(IDLE_PLAYERS), keep }) {
  const [pieces, limit] = [piecesOf(sources, seeds[0]), pLimit(AT_ONCE)];
  const rows = await limit.map(only, (name) => leadPlayer(name, pieces, keep));
  const heads = ["Player", "Exact sound", "Exact silences too", "Wrong", "Time over the music's length", "record said"];
  printTable(`Six tracks on seed ${seeds[0]}, with the player led`, heads, rows);
}
