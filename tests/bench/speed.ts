// slice beside srs's encoding stage and beside flac alone, and slice on long nights. All as whole processes.
import { rmSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import pLimit from "p-limit";
import { median, sum } from "../../lib/system/statistics.ts";
import { filesIn, output, SLICE } from "../support/run.ts";
import { onGrid, RATE, seeded } from "../support/signals.ts";
import { openStudio } from "../support/studio.ts";
import { playlist } from "../support/synthetic.ts";
import { ffmpeg } from "../support/witness.ts";
import { excerpt } from "./music.ts";
import { printTable } from "./table.ts";

const ROUNDS = 3;
const PIECES = 20;
/** 140 of these fill six hours. */
const TRACK_SEC = 154.3;

function piecesOf(music, seconds, bits) {
  const random = seeded(1);
  return Array.from({ length: PIECES }, () => onGrid(excerpt(music, random, seconds * random.between(0.8, 1.2)), bits));
}

async function openNight(pieces, count) {
  const numbers = [...Array(count).keys()];
  const metadata = numbers.map((index) => ({ album: `Album ${Math.floor(index / 10)}` }));
  const studio = await openStudio(
    playlist(
      numbers.map((index) => pieces[index % PIECES]),
      { metadata },
    ),
  );
  await output(["sync"]);
  return studio;
}

export async function seconds(action) {
  const startMs = performance.now();
  await action();
  return (performance.now() - startMs) / 1000;
}

/** One run, which must end with every track in the output folder. */
async function measureSlice(studio) {
  const { stdout, stderr } = await studio.run(["/usr/bin/time", "-f", "%e %M", SLICE, "--json"]);
  const { written, exists } = JSON.parse(stdout).counts;
  if (written + exists !== studio.recording.plays.length) throw new Error(`Only ${written + exists} tracks came out.`);
  const [timeSec, peakKiB] = stderr.trim().split("\n").at(-1).split(" ").map(Number);
  return { timeSec, peakMB: Math.round((peakKiB * 1024) / 1e6) };
}

function forget(studio) {
  for (const name of ["tracks", ".cache"]) rmSync(studio.path(name), { recursive: true, force: true });
}

async function sideBySide(music, bits) {
  using studio = await openNight(piecesOf(music, TRACK_SEC, bits), PIECES);
  const { plays } = studio.recording;
  const cut = ({ start, end }) => [
    "-ss",
    `${start / RATE}`,
    "-t",
    `${(end - start) / RATE}`,
    "-i",
    studio.path("session_record.wav"),
  ];
  for (const play of plays) await ffmpeg(...cut(play), "-c:a", `pcm_s${bits}le`, studio.path(`${play.id}.wav`));
  const srsFlags = "-c:a flac -sample_fmt s32 -compression_level 8 -dither_method none -af volume=-0.5dB".split(" ");
  const contenders = {
    async baseline() {
      for (const play of plays) await ffmpeg(...cut(play), ...srsFlags, studio.path(`srs-${play.id}.flac`));
    },
    limit: () =>
      pLimit(availableParallelism()).map(plays, ({ id }) =>
        output(["flac", "-5", "-s", "-f", studio.path(`${id}.wav`)]),
      ),
    slice: () => measureSlice(studio),
  };
  const times = { baseline: [], limit: [], slice: [] };
  for (let round = 0; round < ROUNDS; round++) {
    forget(studio);
    for (const [name, contender] of Object.entries(contenders)) {
      await output(["sync"]);
      times[name].push(await seconds(contender));
    }
  }
  const [baseline, limit, slice] = Object.values(times).map(median);
  const bytes = (pattern) => sum(filesIn(studio.folder, pattern).map((name) => statSync(studio.path(name)).size));
  return [
    `${bits}-bit`,
    ...[baseline, limit, slice].map((time) => `${time.toFixed(2)} s`),
    ...[baseline / slice, slice / limit, bytes("tracks/**/*.flac") / bytes("srs-*.flac")].map((ratio) =>
      ratio.toFixed(3),
    ),
  ];
}

export async function speed({ music }) {
  printTable(
    `Speed on ${PIECES} tracks of about ${Math.round(TRACK_SEC)} s, the median of ${ROUNDS} rounds`,
    ["Audio", "srs's ffmpeg", "flac -5", "slice", "Speed over srs", "Time over flac -5", "Size over srs"],
    [await sideBySide(music, 24), await sideBySide(music, 16)],
  );
}

/** 140 tracks, each of which is in the page cache. */
export async function verify({ music }) {
  using studio = await openNight(piecesOf(music, TRACK_SEC / 2, 16), 140);
  await measureSlice(studio);
  rmSync(studio.path("session_record.wav"));
  const [cores, names] = [availableParallelism(), studio.files()];
  const share = (core) => names.filter((_, at) => at % cores === core);
  const test = (core) => output(["flac", "-t", "-s", ...share(core)], { cwd: studio.path("tracks") });
  const times = { flac: [], slice: [] };
  for (let round = 0; round < ROUNDS; round++) {
    times.flac.push(await seconds(() => Promise.all(Array.from({ length: cores }, (_, core) => test(core)))));
    times.slice.push(await seconds(() => output([SLICE, "verify"], { cwd: studio.folder })));
  }
  const [flac, slice] = Object.values(times).map(median);
  printTable(
    `Reading ${names.length} files back, the median of ${ROUNDS} rounds`,
    ["flac -t", "slice verify", "Time over flac -t"],
    [[`${flac.toFixed(2)} s`, `${slice.toFixed(2)} s`, (slice / flac).toFixed(2)]],
  );
  if (slice > 1.2 * flac) process.exitCode = 1;
}

export async function scale({ music }) {
  const rows = [];
  for (const [count, trackSec] of [
    [35, TRACK_SEC],
    [140, TRACK_SEC],
    [140, TRACK_SEC / 10],
    [1400, TRACK_SEC / 10],
  ]) {
    using studio = await openNight(piecesOf(music, trackSec, 16), count);
    const [first, again] = [await measureSlice(studio), await measureSlice(studio)];
    const { frames } = studio.recording;
    rows.push([
      `${(frames / RATE / 3600).toFixed(1)} h, ${((frames * 8) / 1e9).toFixed(1)} GB`,
      count,
      `${first.timeSec.toFixed(1)} s`,
      `${Math.round((1000 * first.timeSec) / count)} ms`,
      `${first.peakMB} MB`,
      `${again.timeSec.toFixed(2)} s`,
    ]);
  }
  printTable(
    "Long nights of 16-bit audio",
    ["Recording", "Tracks", "Time", "Per track", "Peak memory", "Second run"],
    rows,
  );
}
