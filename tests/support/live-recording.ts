// A recording that is under way, for a test to disturb.

import { expect } from "bun:test";
import { statSync } from "node:fs";
import { join } from "node:path";

import { expectHolds } from "./expectations.ts";
import { childrenOf, proc, until } from "./run.ts";
import { RATE, song } from "./signals.ts";
import { startSpotify } from "./spotify-player.ts";

export const SINK = "SpotifySink";

/** mpv plays One, Two and Three into a running record. */
export async function startNight(desktop, { seconds = [5, 7, 5], flags = [], mpvFlags = [], ...options } = {}) {
  const pieces = Object.fromEntries(
    seconds.map((length, index) => [["One", "Two", "Three"][index], song(index + 1, length)]),
  );
  const files = await desktop.files(pieces);
  const recorder = await desktop.record(["--player", "mpv", "--play", ...flags], options);
  const player = desktop.mpv(files, "--pause", ...mpvFlags);
  return {
    pieces,
    recorder,
    player,
    reach: (title, seconds) => reach(desktop, title, seconds),
    async finish() {
      await player.exited;
      await recordsOn(desktop);
      return recorder.stop();
    },
    expectWritten: (...titles) =>
      expectAllWritten(desktop, Object.fromEntries(titles.map((title) => [title, pieces[title]]))),
  };
}

/** PipeWire 1.x needs a moved stream reset, so the first track is started again there. */
const IS_RESET = /libpipewire [1-9]/.test(Bun.spawnSync(["pipewire", "--version"]).stdout.toString());
/** On any version, a player's first stream may begin on the speakers before it is moved, which has the same effect. */
export const withoutRestart = ({ tracks }) =>
  tracks.slice(
    tracks[0].outcome === "duplicate" && (IS_RESET || tracks[0].reason.includes("outside the sink")) ? 1 : 0,
  );

/** The process id of the capture that this record started. */
export const captureOf = ({ pid }) => Number(childrenOf(pid).find((child) => proc(child, "cmdline").includes("parec")));

export const logged = (desktop, type) =>
  until(() => desktop.events().find((event) => event.type === type), `a ${type} event`);

export const three = (seconds) => ({ One: song(1, seconds), Two: song(2, seconds), Three: song(3, seconds) });

/** Slices, and checks that exactly these pieces come out, bit for bit. */
export async function expectAllWritten(desktop, pieces) {
  const report = await desktop.slice();
  expect(
    report.outcomes.filter((line) => line.endsWith("written")),
    report.outcomes.join(),
  ).toEqual(Object.keys(pieces).map((title) => `${title}: written`));
  for (const [title, audio] of Object.entries(pieces)) await expectHolds(report.pathOf(title), audio);
  return report;
}

/** Starts record, and a player with these pieces. */
export async function begin(desktop, name, pieces, { flags = ["--play"], ...settings } = {}) {
  const tracks = Object.entries(pieces).map(([title, audio]) => ({ title, audio }));
  const launch = async () =>
    name === "mpv"
      ? desktop.mpv(await desktop.files(pieces), "--pause", "--gapless-audio=yes")
      : startSpotify(desktop, tracks, { isPaused: true, ...settings });
  const early = flags.includes("--play") && (await launch());
  if (early) await early.says(/Ready|AO: /);
  const recorder = await desktop.record(["--player", name, "--stop-when-idle", early ? "4s" : "8s", ...flags]);
  return { recorder, player: early || (await launch()) };
}

export async function expectComplete(desktop, recorder, pieces) {
  const { code, stdout, stderr } = await recorder.done;
  const report = await desktop.slice();
  const titles = Object.keys(pieces);
  expect(
    report.outcomes.filter((line) => !line.endsWith("duplicate")),
    stderr,
  ).toEqual(titles.map((title) => `${title}: written`));
  for (const title of titles) await expectHolds(report.pathOf(title), pieces[title]);
  expect([code, stdout, report.missing]).toEqual([
    0,
    expect.stringMatching(`${titles.length} whole, \\d retaken, 0 missing`),
    { count: 0 },
  ]);
  return { ...report, log: stderr, summary: stdout };
}

/** These cases show what a fault costs where it is not mended. */
export const startUnmended = (desktop, options) => startNight(desktop, { flags: ["--retakes", "0"], ...options });

/** Resolves when the log shows that this track has just passed that second. */
export const reach = (desktop, title, seconds = 1.5) =>
  until(
    () => {
      const events = desktop.events();
      const since = events.findLastIndex(({ track }) => track);
      const positions = events
        .slice(since)
        .flatMap(({ type, positionUs }) => (type === "position" ? positionUs / 1e6 : []));
      return events[since]?.track.title === title && positions.some((sec) => sec >= seconds && sec < seconds + 1.5);
    },
    `second ${seconds} of ${title}`,
    60,
  );

/** Resolves when the recording has grown by so much, which then holds all that had sounded. */
export function recordsOn(desktop, seconds = 1) {
  const size = () => statSync(join(desktop.folder, "session_record.wav")).size;
  const wanted = size() + seconds * RATE * 8;
  return until(() => size() >= wanted, "the recording to grow");
}
