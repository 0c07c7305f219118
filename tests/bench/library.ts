// Indexing a large library, beside a loop over the same files with mutagen.

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openMirror, RATE, track, withLists } from "../support/mirror.ts";
import { output, SLICE, scratch } from "../support/run.ts";
import { song, tune } from "../support/signals.ts";
import { openStudio, songs } from "../support/studio.ts";
import { playlist, spotifyId } from "../support/synthetic.ts";
import { encode } from "../support/witness.ts";
import { seconds } from "./speed.ts";
import { printTable } from "./table.ts";

const FILES = 50_000;
/** Of every ten files. */
const KINDS = ["flac", "flac", "flac", "flac", "flac", "mp3", "mp3", "mp3", "opus", "m4a"];
const MUTAGEN_LOOP = `
import os, sys, mutagen
print(sum(bool(mutagen.File(os.path.join(folder, name)).tags) for folder, _, names in os.walk(sys.argv[1]) for name in names))`;

/** Short files, each with its own title and album. Ogg's checksums forbid that, so the Opus files are copies. */
async function makeLibrary(folder) {
  const tags = {
    TITLE: "Title 00000",
    ARTIST: "Artist",
    ALBUM: "Album 00000",
    track: 1,
    spotifyTrackId: `t${"0".repeat(21)}`,
  };
  const models = {};
  for (const kind of new Set(KINDS))
    models[kind] = readFileSync(await encode(join(scratch(), `model.${kind}`), tune(1, 0.4), tags), "latin1");
  for (let index = 0; index < FILES; index++) {
    const [kind, album] = [KINDS[index % KINDS.length], Math.floor(index / 10)];
    const digits = (number) => String(number).padStart(5, "0");
    const own = models[kind]
      .replace("Title 00000", `Title ${digits(index)}`)
      .replace("Album 00000", `Album ${digits(album)}`)
      .replace(tags.spotifyTrackId, spotifyId(index + 10));
    const inside = join(folder, `Artist ${album % 700}`, `Album ${album}`);
    if (index % 10 === 0) mkdirSync(inside, { recursive: true });
    writeFileSync(
      join(inside, `${(index % 10) + 1}. Title ${index}.${kind}`),
      kind === "opus" ? models[kind] : own,
      "latin1",
    );
  }
}

export async function library() {
  using studio = await openStudio(playlist(songs(1, 4)));
  await makeLibrary(studio.path("lib"));
  await output(["sync"]);
  const slicing = async () => {
    const { warnings } = await studio.slice("--dry-run", "-c", "lib");
    if (warnings.length > 0) throw new Error(warnings[0]);
  };
  const times = [
    await seconds(() => output(["/usr/bin/python3", "-c", MUTAGEN_LOOP, studio.path("lib")])),
    await seconds(slicing),
    await seconds(slicing),
  ];
  printTable(
    `A library of ${FILES} files`,
    ["mutagen", "slice, first run", "slice, second run"],
    [times.map((time) => `${time.toFixed(2)} s`)],
  );
}

/** 2,000 wanted tracks in 20 nights that are not cut yet, beside the large library. */
export async function status() {
  using mirror = await openMirror();
  await makeLibrary(mirror.path("lib"));
  const audio = Array.from({ length: 100 }, (_, index) => song(index, 5, { rate: RATE }));
  for (let night = 0; night < 20; night++)
    mirror.addNight(
      audio.map((own, index) => ({ number: 100_000 + 100 * night + index, audio: own, album: `Night ${night}` })),
    );
  await Bun.write(mirror.path("wanted.txt"), mirror.recording.plays.map(({ id }) => `spotify:track:${id}`).join("\n"));
  const time = async (...args) => `${(await seconds(() => mirror.command(...args, "-c", "lib"))).toFixed(2)} s`;
  const times = [await time("status", "--want", "wanted.txt"), await time("status", "--want", "wanted.txt")];
  const { counts } = await mirror.status("--want", "wanted.txt", "-c", "lib");
  await time();
  times.push(await time(), await time("clean", "--yes"));
  if (counts.wanted !== 2000 || mirror.nights().length > 0)
    throw new Error(`${JSON.stringify(counts)}; ${mirror.nights().length} recordings stayed.`);
  printTable(
    `2,000 tracks, 20 nights and ${FILES} files`,
    ["status, first run", "status, second run", "slice, second run", "clean"],
    [times],
  );
}

/** The least of three runs: seconds, and megabytes at the peak. */
async function costOf(mirror, ...args) {
  const runs = [];
  for (let count = 0; count < 3; count++) {
    const { code, stderr } = await mirror.run(["/usr/bin/time", "-f", "%e %M", SLICE, ...args]);
    if (code !== 0) throw new Error(stderr);
    runs.push(stderr.trim().split("\n").at(-1).split(" ").map(Number));
  }
  return [Math.min(...runs.map(([sec]) => sec)), Math.min(...runs.map(([, kiB]) => kiB)) / 977];
}

const costText = ([sec, megabytes]) => `${sec.toFixed(2)} s, ${Math.round(megabytes)} MB`;

/** Each night plays the same 100 tracks, and is sliced, promoted and cleaned. */
export async function history() {
  using mirror = await openMirror();
  const plays = Array.from({ length: 100 }, (_, at) => ({ number: at + 1, audio: song(at, 3, { rate: RATE }) }));
  const rows = [];
  for (let night = 1; night <= 200; night++) {
    mirror.addNight(plays);
    if (night % 20 === 0) await mirror.week();
    if (night !== 20 && night !== 200) continue;
    if (mirror.nights().length > 0) throw new Error(`${mirror.nights().length} recordings stayed.`);
    const status = await costOf(mirror, "status");
    mirror.addNight(plays);
    rows.push([night, await costOf(mirror, "--promote", "-c", "lib"), status]);
  }
  printTable(
    "The same 100 tracks, after few nights and after many",
    ["Nights", "slice --promote", "slice status"],
    rows.map(([nights, ...costs]) => [nights, ...costs.map(costText)]),
  );
  const [few, many] = rows.map(([, ...costs]) => costs.flat());
  if (many.some((cost, at) => cost > 2 * few[at])) process.exitCode = 1;
}

/** Many lists of one track each, all had; and one very long list. */
export async function lists() {
  const rows = [];
  const audio = song(1, 3, { rate: RATE });
  for (const count of [100, 1000]) {
    const numbers = Array.from({ length: count }, (_, at) => at + 1);
    const own = numbers.map((number) => [`list${number}`, { name: `List ${number}`, tracks: [track(number)] }]);
    using mirror = await withLists(
      Object.fromEntries(own),
      numbers.map((number) => ({ number, audio })),
    );
    await mirror.slice();
    await mirror.record(...own.flatMap(([id]) => ["--want", `spotify:playlist:${id}`]));
    rows.push([`${count} lists of one track`, costText(await costOf(mirror))]);
  }
  using mirror = await openMirror([1]);
  await mirror.slice();
  const links = Array.from({ length: 200_000 }, (_, at) => `spotify:track:${spotifyId(at + 1)}`);
  await Bun.write(mirror.path("wanted.txt"), links.join("\n"));
  await mirror.record("--want", "wanted.txt", "--offline");
  rows.push(["200,000 wanted tracks", costText(await costOf(mirror))]);
  printTable("A slice that has nothing to write", ["Wanted", "Time and memory"], rows);
}
