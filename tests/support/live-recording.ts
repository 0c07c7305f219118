// A recording that is under way, for a test to disturb.

import { expect } from "bun:test";

import { expectHolds } from "./expectations.ts";
import { childrenOf, proc, until } from "./run.ts";
import { song } from "./signals.ts";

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
    /** Resolves when that track has played for about two seconds. */
    async reach(title) {
      await recorder.says(new RegExp(`Tone Generator - ${title}\\b`));
      await Bun.sleep(1500);
    },
    async finish() {
      await player.exited;
      await Bun.sleep(1000);
      return recorder.stop();
    },
    /** Slices, and checks that exactly these tracks come out, bit for bit. */
    async expectWritten(...titles) {
      const report = await desktop.slice();
      expect(
        report.outcomes.filter((line) => line.endsWith("written")),
        report.outcomes.join(),
      ).toEqual(titles.map((title) => `${title}: written`));
      for (const title of titles) await expectHolds(report.pathOf(title), pieces[title]);
      return report;
    },
  };
}

/** PipeWire 1.x needs a moved stream reset, so the first track is started again there. */
const IS_RESET = /libpipewire [1-9]/.test(Bun.spawnSync(["pipewire", "--version"]).stdout.toString());
export const withoutRestart = ({ tracks }) => tracks.slice(IS_RESET && tracks[0].outcome === "duplicate" ? 1 : 0);

/** The process id of the capture that this record started. */
export const captureOf = ({ pid }) => Number(childrenOf(pid).find((child) => proc(child, "cmdline").includes("parec")));

export const logged = (desktop, type) =>
  until(() => desktop.events().find((event) => event.type === type), `a ${type} event`);
