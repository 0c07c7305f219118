// What record costs over a long capture from mpv, and whether every frame arrives.
import { join } from "node:path";
import { sum } from "../../lib/system/statistics.ts";
import { startDesktop } from "../support/desktop.ts";
import { childrenOf, proc } from "../support/run.ts";
import { concat, framesOf, onGrid, RATE, seeded, soundOf } from "../support/signals.ts";
import { bytesOf } from "../support/synthetic.ts";
import { decode, isSameAudio } from "../support/witness.ts";
import { excerpt } from "./music.ts";
import { printTable } from "./table.ts";

const TICKS_PER_SEC = 100;
const QUARTERS = 4;

/** Of record and the tools that it starts, those that have ended too. */
function usage(pid) {
  const children = childrenOf(pid);
  const ticks = (of) => sum(proc(of, "stat").split(") ").at(-1).split(" ").slice(11, 15).map(Number));
  const megabytes = (of, field) =>
    (Number(RegExp(`${field}:\\s+(\\d+)`).exec(proc(of, "status"))?.[1] ?? 0) * 1024) / 1e6;
  const residentMB = (of) => megabytes(of, "VmRSS");
  return {
    atSec: performance.now() / 1000,
    cpuSec: sum([pid, ...children].map(ticks)) / TICKS_PER_SEC,
    ownMB: residentMB(pid),
    peakMB: megabytes(pid, "VmHWM"),
    toolsMB: sum(children.map(residentMB)),
  };
}

export async function soak({ music, minutes }) {
  await using desktop = await startDesktop();
  const random = seeded(1);
  const pieces = Array.from({ length: minutes }, () => onGrid(excerpt(music, random, random.between(60.5, 61))));
  const files = await desktop.files(Object.fromEntries(pieces.map((audio, index) => [`Piece ${index}`, audio])));
  const recorder = await desktop.record(["--player", "mpv", "--stop-when-idle", "30s"]);
  desktop.mpv(files, "--gapless-audio=yes", "--audio-device=pulse/SpotifySink");
  const rows = [];
  for (let quarter = 1, before = usage(recorder.pid); quarter <= QUARTERS; quarter++) {
    await Bun.sleep((minutes * 60_000) / QUARTERS);
    const now = usage(recorder.pid);
    const percent = (100 * (now.cpuSec - before.cpuSec)) / (now.atSec - before.atSec);
    rows.push([
      `${(quarter * minutes) / QUARTERS} min`,
      `${percent.toFixed(1)}%`,
      `${Math.round(now.ownMB)} MB`,
      `${Math.round(now.toolsMB)} MB`,
    ]);
    before = now;
  }
  await recorder.done;
  printTable("record", ["After", "Share of a core, tools included", "Memory", "Memory of parec and pactl"], rows);
  const source = concat(...pieces);
  const recorded = await decode(join(desktop.folder, "session_record.wav"));
  const offset = bytesOf(recorded).indexOf(bytesOf(pieces[0])) / 4;
  const wrongAt = source.findIndex((sample, index) => sample !== recorded[offset + index]);
  const { written } = (await desktop.slice()).counts;
  const arrived = wrongAt < 0 ? framesOf(source) : Math.floor(wrongAt / 2);
  console.log(
    `\n${arrived} of ${framesOf(source)} frames arrived bit for bit; slice wrote ${written} of ${minutes} tracks.`,
  );
  if (wrongAt >= 0) process.exitCode = 1;
}

/** record leads mpv through one track of `minutes`, and then a short one, during which the peak of its memory is read. */
export async function longTrack({ music, minutes }) {
  await using desktop = await startDesktop();
  const random = seeded(1);
  const long = onGrid(concat(...Array.from({ length: 3 * minutes }, () => excerpt(music, random, 20))));
  const files = await desktop.files({ Long: long, Short: onGrid(excerpt(music, random, 10)) });
  await Bun.write(join(desktop.home, "music/Mine.m3u"), files.join("\n"));
  desktop.mpv([], "--idle=yes");
  const recorder = await desktop.record(["--player", "mpv", "--want", "../music/Mine.m3u"]);
  const before = usage(recorder.pid);
  await recorder.says(/- Short\n/, 300 * minutes + 60);
  const { atSec, cpuSec, peakMB } = usage(recorder.pid);
  await recorder.done;
  const isExact = isSameAudio(soundOf(await decode((await desktop.slice()).pathOf("Long"))), soundOf(long));
  const seconds = atSec - before.atSec;
  printTable(
    `record leads mpv through a track of ${minutes} min`,
    ["Time over its length", "Share of a core, tools included", "Peak memory", "Exact"],
    [
      [
        (seconds / (framesOf(long) / RATE)).toFixed(2),
        `${((100 * (cpuSec - before.cpuSec)) / seconds).toFixed(1)}%`,
        `${Math.round(peakMB)} MB`,
        isExact,
      ],
    ],
  );
  if (!isExact) process.exitCode = 1;
}
