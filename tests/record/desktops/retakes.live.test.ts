import { expect } from "bun:test";
import { startDesktop } from "../../support/desktop.ts";
import { desktopTest } from "../../support/desktop-test.ts";
import { begin, expectComplete, reach } from "../../support/live-recording.ts";
import { MISHAPS_LIVE } from "../../support/mishaps.ts";
import { concat, part, tune } from "../../support/signals.ts";
import { decode, endErrors } from "../../support/witness.ts";

const whole = tune(9, 19);
const ALBUM = { One: part(whole, 0, 5.3117), Two: part(whole, 5.3117, 12.6093), Three: part(whole, 12.6093) };

const cases = [
  ["mpv", "the player stands still"],
  ["spotify", "another program chimes"],
];
desktopTest.each(cases)("with %s, when %s, a gapless album still comes back end to end", async (name, mishap) => {
  await using desktop = await startDesktop();
  const { recorder, player } = await begin(desktop, name, ALBUM);
  await reach(desktop, "Two");
  await MISHAPS_LIVE[mishap](desktop, player, name);
  const report = await expectComplete(desktop, recorder, ALBUM);
  expect(report.summary, report.log).not.toContain("0 retaken");
  expect(
    desktop
      .events()
      .filter(({ type }) => type === "take")
      .map(({ track }) => track.title),
  ).toContain("Two");
  const joined = concat(...(await Promise.all(Object.keys(ALBUM).map((title) => decode(report.pathOf(title))))));
  // A stream that was moved may lack its first frame, and a length in milliseconds its last ones.
  expect(Math.max(...endErrors(joined, whole))).toBeLessThan(45);
});
