// `npm run bench -- nights --seed N` tells a night that fails here.

import { expect, test } from "bun:test";
import { PLAIN } from "./habits.ts";
import { brokenRules, checkNight, drawNight, playNight } from "./night.ts";

const NIGHTS = 70;

test.each(Array.from({ length: NIGHTS }, (_, seed) => seed))("night %d keeps every rule", async (seed) => {
  expect(await checkNight(seed)).toEqual([]);
});

test("a night replays exactly", async () => {
  const [first, second] = [await playNight(drawNight(3)), await playNight(drawNight(3))];
  expect([second.events, Bun.hash(second.audio)]).toEqual([first.events, Bun.hash(first.audio)]);
});

test("the rules can fail: a dropout that nothing shows, a late cut, a miscount and a lost track are each found", async () => {
  const night = { ...drawNight(1), mode: "want", habits: PLAIN, faults: [] };
  const played = await playNight(night);
  const rulesOf = (changes) => brokenRules(night, { ...played, ...changes }).map((rule) => rule.split(":")[0]);
  const [take] = played.whole;
  const middle = take.cut.startFrame + take.cut.endFrame;
  expect(rulesOf({})).toEqual([]);
  expect(rulesOf({ audio: played.audio.slice().fill(0, middle + 4000, middle + 4100) })).toEqual(["wrong"]);
  expect(rulesOf({ whole: [{ ...take, cut: { ...take.cut, startFrame: take.cut.startFrame + 6000 } }] })).toEqual([
    "wrong",
  ]);
  expect(rulesOf({ counted: {}, delivered: played.delivered.slice(1) })).toEqual(["counts", "lost"]);
});
