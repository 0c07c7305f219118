// `npm run bench -- nights --seed N` tells a night that fails here.

import { expect, test } from "bun:test";
import { PLAIN } from "./habits.ts";
import { brokenRules, checkNight, drawNight, playNight } from "./night.ts";

const seeds = (count) => Array.from({ length: count }, (_, seed) => seed);

test.each(seeds(30))("led night %d keeps every rule", async (seed) => {
  expect(await checkNight(seed, "led")).toEqual([]);
});

test.each(seeds(15))("night %d with --no-verify keeps every rule", async (seed) => {
  expect(await checkNight(seed, "quick")).toEqual([]);
});

test.each([
  ["a rewind that begins twice is not taken for a fuller opening", 4786, "wrong"],
  ["a faded opening is not kept while one start had it whole", 7970, "wrong"],
  ["ads before five links in a row do not leave the opening to the rewinds", 1631, "wrong"],
  ["the next track's exact length shows that one of 16.000 s is exact too", 1731, "wrong"],
  ["a take that lacks a round of a loop is not kept", 5564, "wrong"],
  ["a follower's link that lacks three frames does not put the end late", 9077, "wrong"],
  ["a follower's late rewinds do not put the end late", 18262, "wrong"],
  ["sound that is turned down is not taken for a further round of a loop", 18158, "wrong"],
  ["repeats that each lack another part of the end do not show where it is", 201010, "wrong"],
  ["a track ends where every repeat goes on with other noise", 4855, "lost"],
  ["a seek that takes effect late is not taken for a person's", 1967, "lost"],
])("%s", async (_, seed, rule) => {
  expect((await checkNight(seed, "led")).filter((line) => line.includes(`: ${rule}:`))).toEqual([]);
});

function withOneTrack(seed) {
  const night = drawNight(seed, "led");
  const track = Object.assign(night.albums[seed % 3].at(seed % 2 ? -1 : 0), { isDead: false });
  return { ...night, mode: "want", tracks: [track], spare: night.albums[(seed + 1) % 3][1] };
}

test.each(seeds(40))("led night %d keeps every rule with one track to record", async (seed) => {
  const night = withOneTrack(seed);
  expect(brokenRules(night, await playNight(night))).toEqual([]);
});

test.each([2, 14, 20])(
  "with no other track to load, the one opened start of night %d gives the opening",
  async (seed) => {
    const night = { ...withOneTrack(seed), spare: undefined };
    expect(brokenRules(night, await playNight(night))).toEqual([]);
  },
);

// Some faults cannot be told from music by inference. The benchmark counts the followed nights that they spoil.
test.each(seeds(12))("followed night %d has no wrong file and no lost track when no fault strikes it", async (seed) => {
  const night = { ...drawNight(seed, "followed"), faults: [] };
  expect(brokenRules(night, await playNight(night)).filter((rule) => /^(wrong|lost)/.test(rule))).toEqual([]);
});

// In each, the log has a sign of the fault beside a track's edge.
test.each([94, 373, 405, 498])("followed night %d has no wrong file, although nothing is taken again", async (seed) => {
  expect((await checkNight(seed, "plain")).filter((rule) => rule.includes("wrong"))).toEqual([]);
});

test("a night replays exactly", async () => {
  const [first, second] = [await playNight(drawNight(3)), await playNight(drawNight(3))];
  const hashes = ({ whole }) => whole.map(({ audio }) => Bun.hash(audio));
  expect([second.events, hashes(second)]).toEqual([first.events, hashes(first)]);
});

test("the rules can fail: on one wrong sample, a lost first sample, a lost track, blame, a warning and a retake", async () => {
  const night = { ...drawNight(1), mode: "want", habits: PLAIN, faults: [], glitches: undefined };
  const played = await playNight(night);
  const rulesOf = (changes) => brokenRules(night, { ...played, ...changes }).map((rule) => rule.split(":")[0]);
  const [take] = played.whole;
  const without = (at) => ({ whole: [{ ...take, audio: take.audio.with(at, 0) }] });
  const { agenda, player } = played;
  expect(rulesOf({})).toEqual([]);
  expect(rulesOf(without(take.audio.findIndex((sample, at) => sample && at > 50_000)))).toEqual(["wrong"]);
  expect(rulesOf(without(take.audio.findIndex(Boolean)))).toEqual(["wrong"]);
  expect(rulesOf({ delivered: played.delivered.slice(1) })).toEqual(["lost"]);
  expect(rulesOf({ agenda: { unplayed: agenda.proved.slice(0, 1) } })).toEqual(["blamed"]);
  expect(rulesOf({ lines: ["warn: Something."] })).toEqual(["warning"]);
  expect(rulesOf({ player: { runs: [...player.runs, ...player.runs] } })).toContain("retake");
});

test.each([4])("followed night %d takes no track again whose join the next one's end fixes", async (seed) => {
  const night = drawNight(seed, "followed");
  const { lines } = await playNight({
    ...night,
    habits: { ...night.habits, lengths: "floored", positionStepMs: 1000 },
    faults: [],
  });
  expect(lines.filter((line) => /Taking.*Nothing in the audio/.test(line))).toEqual([]);
});

// In both, the list has ended, and the player ignores one order after another.
test.each([54, 199])("followed night %d does not wait for a player that has played as for a new one", async (seed) => {
  expect((await checkNight(seed, "followed")).filter((rule) => rule.includes("stands still"))).toEqual([]);
});

test("in a followed night, an inferred cut meets the proved take beside it to the frame", async () => {
  const night = drawNight(119, "followed");
  const { whole, player } = await playNight(night);
  const [, inferred, proved] = whole;
  const join = player.plays.find(({ track }) => track.title === proved.track.title).frame;
  expect([inferred.proof, Boolean(proved.proof), inferred.cut.endFrame]).toEqual([undefined, true, join]);
});
