// Records five tracks from each real player, as a new user would, and measures the files against their sources.

import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { sum } from "../../lib/system/statistics.ts";
import { startDesktop } from "../support/desktop.ts";
import { until } from "../support/run.ts";
import { framesOf, part, RATE, song, tune } from "../support/signals.ts";
import { decode } from "../support/witness.ts";
import { PLAYERS, UNSET_PLAYERS } from "./real-players.ts";
import { printTable } from "./table.ts";

const suite = tune(7, 19.4, { fadeSec: 1.5 });
/** Only the first and the last track end quietly, so silence hides no bad cut. */
export const PIECES = {
  Opening: song(1, 9.3),
  Loud: tune(2, 8.618),
  "Suite, part 1": part(suite, 0, 10.7311),
  "Suite, part 2": part(suite, 10.7311),
  Closing: song(3, 8.7),
};
const ALL = { ...PLAYERS, ...UNSET_PLAYERS };
const TOLERANCE_FRAMES = 0.025 * RATE;
const PROBE_FRAMES = 2048;

/** The frame of the file at which the source begins, by the best match of a stretch from its middle. */
function locate(file, source) {
  const middle = Math.floor(framesOf(source) / 2);
  let best = { error: Infinity };
  // Outwards from 0, since a good match ends the later tries early.
  for (let shift = 0; shift <= 1.5 * RATE; shift = shift > 0 ? -shift : 1 - shift) {
    let error = 0;
    for (let at = 2 * middle; at < 2 * (middle + PROBE_FRAMES) && error < best.error; at += 2)
      error += (file[at + 2 * shift] - source[at]) ** 2;
    if (error < best.error) best = { error, shift };
  }
  return best.shift;
}

/** Audible frames that the file lacks or has too many, at its worse end. */
export function measure(file, source) {
  const shift = locate(file, source);
  const audible = (audio) => audio.filter((sample) => Math.abs(sample) > 0.0014).length / 2;
  const end = 2 * (shift + framesOf(source));
  const shared = (from, to) => [file.subarray(from + 2 * shift, to + 2 * shift), source.subarray(from, to)];
  const [own, wanted] = shared(Math.max(0, -2 * shift), Math.min(source.length, file.length - 2 * shift));
  // Silence in the place of the source's sound is lost sound.
  const blank = (fromEnd) => (fromEnd ? own.length - 1 - own.findLastIndex(Boolean) : own.findIndex(Boolean));
  const head =
    audible(shift > 0 ? file.subarray(0, 2 * shift) : source.subarray(0, -2 * shift)) +
    audible(wanted.subarray(0, blank(false)));
  const tail =
    audible(end < file.length ? file.subarray(end) : source.subarray(file.length - 2 * shift)) +
    audible(wanted.subarray(wanted.length - blank(true)));
  // But for its very ends, and for inaudible ones that the player leaves out.
  const [from, to] = [
    own.findIndex(Boolean) + 2 * TOLERANCE_FRAMES + 1,
    own.findLastIndex(Boolean) - 2 * TOLERANCE_FRAMES,
  ];
  const isExact = own.subarray(from, to).every((sample, index) => sample === wanted[Math.trunc(from) + index]);
  const isClean = Math.max(head, tail) <= TOLERANCE_FRAMES && Math.abs(framesOf(file) - framesOf(source)) <= RATE;
  return { isClean, isExact, head, tail };
}

/** Where the recording holds this track's source, without the ends that the player left silent. */
function stretchOf(audio, { title, startFrame, endFrame }) {
  const start = startFrame + locate(audio.subarray(2 * startFrame, 2 * endFrame), PIECES[title]);
  const heard = audio.subarray(2 * start, 2 * start + PIECES[title].length);
  const [from, last] = [heard.findIndex(Boolean), heard.findLastIndex(Boolean)].map((sample) => sample >> 1);
  return { title, at: start + from, from, to: last + 1 };
}

/** Writes what tests/cut/plays/logs holds of this player. */
async function keepForReplay(name, desktop, written, keep) {
  const audio = await decode(join(desktop.folder, "session_record.wav"));
  const log = readFileSync(join(desktop.folder, "session_events.jsonl"), "utf8");
  await Bun.write(
    join(keep, "logs", `${name}.jsonl`),
    log.replaceAll(desktop.home, "").replace(/,"artUrl":"[^"]*"/g, ""),
  );
  await Bun.write(
    join(keep, "logs", `${name}.json`),
    JSON.stringify({ frames: framesOf(audio), stretches: written.map((track) => stretchOf(audio, track)) }),
  );
}

async function tryPlayer(name, keep) {
  await using desktop = await startDesktop();
  const files = await desktop.files(PIECES);
  const recorder = await desktop.record(["--player", name.split(".")[0], "--play"]);
  await ALL[name](desktop, files, Object.keys(PIECES));
  // Lollypop plays them last to first.
  await Promise.all([/Opening/, /Closing/].map((title) => recorder.says(title, 150).catch(() => {})));
  // Some players go round their list for ever.
  const isOver = () => desktop.events().findLast(({ type }) => type === "status")?.status !== "Playing";
  await Bun.sleep(10_000);
  await until(isOver, "the end", 15).catch(() => {});
  const isTaking = () =>
    /lead|begin/.test(desktop.events().findLast(({ type }) => /^(lead|follow|begin|take|give-up)$/.test(type))?.type);
  await until(() => !isTaking(), "the last retake", 60).catch(() => {});
  await Bun.sleep(2500);
  const { stderr, stdout } = await recorder.stop();
  const report = await desktop.slice();
  const results = [];
  const written = report.tracks.filter(({ outcome }) => outcome === "written");
  for (const { title, path } of written)
    results.push(PIECES[title] ? measure(await decode(join(desktop.folder, path)), PIECES[title]) : { isClean: false });
  if (keep) {
    await keepForReplay(name, desktop, written, keep);
    cpSync(desktop.folder, join(keep, name), { recursive: true });
    await Bun.write(
      join(keep, name, "result.txt"),
      [
        stderr,
        stdout,
        ...report.tracks.map((track) => `${track.title}: ${track.outcome} ${track.reason ?? ""}`),
        JSON.stringify(results),
      ].join("\n"),
    );
  }
  const count = (test) => results.filter(test).length;
  const warnings = [...new Set(stderr.match(/(?<=warning: [\d: ]*)[A-Z].*/gm))];
  return [
    name,
    count(({ isClean }) => isClean),
    count(({ isClean }) => !isClean),
    count(({ isExact }) => isExact),
    stderr.match(/again/g)?.length ?? 0,
    warnings.join(" ") || "none",
  ];
}

export async function players({ only = Object.keys(ALL), keep }) {
  const rows = [];
  for (const name of only) rows.push(await tryPlayer(name, keep));
  printTable("Five tracks from each player", ["Player", "Clean", "Wrong", "Bit-exact", "Restarts", "Warnings"], rows);
  const set = rows.filter(([name]) => name in PLAYERS);
  if (sum(set.map((row) => row[1])) < 0.95 * 5 * set.length || rows.some((row) => row[2] > 0)) process.exitCode = 1;
}
