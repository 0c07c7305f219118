// The proof of a take, and its mends: each fault in a night of its own.

import { expect, test } from "bun:test";
import { framesOf } from "../../lib/recording/spans.ts";
import { sum } from "../../lib/system/statistics.ts";
import { audioOf, RATE } from "./music.ts";
import { brokenRules, playNight } from "./night.ts";
import { expectExact, expectGood, followed, scene, takeSec, warningsOf } from "./scene.ts";

const SPOTIFY = { canRepeat: true, fadesIn: true, resumesLoaded: true, afterList: "park" };
const wholeRunsOf = ({ player }) => player.runs.filter(({ track, frames }) => frames > 0.9 * track.seconds * RATE);
const isStruck = ({ track, frame }, span) => frame < span.endFrame && span.frame < frame + track.seconds * RATE;

test.each([
  ["starts an opened track twice", { startsTwice: "at once" }],
  ["starts an opened track twice, with a silence between", { startsTwice: "after silence" }],
  ["blends a skip into the next track", { blendsSkips: true, kind: "librespot", opensTheNext: true }],
  ["loads a track paused at its old place", { loadsAtOldPlace: true }],
  ["drops the first moments after a seek", { kind: "files", afterTrack: "stop", dropsAfterSeekSec: 0.005 }],
])("a player that %s gives exact files, each played twice, or once in the quick way", async (_, habits) => {
  expect(wholeRunsOf(await expectGood(scene({ habits })))).toHaveLength(6);
  expect(wholeRunsOf(await expectGood(scene({ habits, verify: false })))).toHaveLength(3);
});

// mpv's Pulse stream does that on PipeWire 0.3.65, on a busy machine.
test.each(["stop", "album"])("a first frame that only a repeat has is not put at the end (then: %s)", (afterTrack) => {
  const habits = { kind: "files", canRepeat: true, zeroesFirstFrame: true, afterTrack };
  const night = scene({ habits, pick: (albums) => albums[0].slice(0, 3) });
  for (const track of night.tracks) Object.assign(track, { isGapless: true, shape: {} });
  return expectExact(night);
});

test.each([
  ["dithers", { kind: "librespot", dithers: true, canRepeat: true }],
  ["dithers, and does not repeat", { kind: "librespot", dithers: true }],
  ["dithers, and only repeats", { kind: "librespot", dithers: true, afterTrack: "again" }],
  ["fades in", SPOTIFY],
  ["drops the first moments after a seek", { kind: "files", afterTrack: "stop", dropsAfterSeekSec: 0.005 }],
])("tracks that rise out of silence are exact with a player that %s", (_, habits) =>
  expectExact(scene({ habits, shapes: [{ rise: 0.4 }, { head: 0.3, rise: 2 }, { rise: 1, fade: 0, tail: 0 }] })),
);

// A piece of real music begins like this. Clementine and Strawberry lose its first specks in every start from rest.
test("faint specks that only a repeat has stay at the opening", () => {
  const specks = [0.001, 0.002, 0.004, 0.04, 0.07, 0.071, 0.1].map((atSec, index) => [atSec, index % 3 ? 1 : -1]);
  const habits = { kind: "files", afterTrack: "stop", canRepeat: true, dropsAfterSeekSec: 0.005 };
  const glitches = [{ effect: "gap", trigger: "link", seconds: 0.2, delaySec: 0, share: 1, isAlike: true }];
  return expectExact(scene({ habits, glitches, shapes: Array(3).fill({ head: 0.11, tail: 0, specks }) }));
});

// The same piece ends like this, and mpv leaves out its last ten frames when it stops.
test("faint specks that only a repeat has stay at the end", () => {
  const glitches = [{ effect: "gap", trigger: "end", seconds: 0.002, delaySec: 0, share: 1, isAlike: true }];
  const night = scene({ habits: { kind: "files", afterTrack: "stop", canRepeat: true }, glitches });
  for (const track of night.tracks) {
    const specks = [0.001, 0.002, track.seconds - 0.0015, track.seconds - 0.001].map((atSec) => [atSec, 1]);
    track.shape = { ...track.shape, head: 0.11, specks };
  }
  return expectExact(night);
});

test("an idle mpv gives a track that opens with 1.3 s of silence, and those after it", () =>
  expectGood(scene({ habits: { kind: "files", isIdleMpv: true, afterTrack: "stop" }, shapes: [{}, { head: 1.3 }] })));

test.each([
  ["first", () => -0.05],
  ["last", (track) => track.seconds - 0.4],
])("zeros over a track's %s moments do not reach its file", async (_, offsetOf) => {
  const night = scene({ shapes: [{}, { fade: 0, tail: 0 }] });
  const atSec = (await takeSec(night, 1)) + offsetOf(night.tracks[1]);
  const struck = { ...night, faults: [{ kind: "hole", atSec, seconds: 0.45 }] };
  const played = await playNight(struck);
  const own = played.player.plays.filter(({ track }) => track === night.tracks[1]);
  expect([brokenRules(struck, played), own.some((play) => isStruck(play, played.spans[0]))]).toEqual([[], true]);
});

test.each(["want", "follow"])("an outage 6 s before a track's end gives no file from that play (%s)", async (mode) => {
  const night = scene({ mode });
  const atSec = (await takeSec(night, 2)) + night.tracks[2].seconds - 6;
  const struck = { ...night, limitSec: 200, faults: [{ kind: "outage", atSec, seconds: 999 }] };
  const played = await playNight(struck);
  expect(played.delivered).toEqual(night.tracks.slice(0, 2));
});

const hashOf = (parts) => Bun.hash(Buffer.concat(parts.map((part) => Buffer.from(part.slice().buffer))));

test.each([
  ["stall", 1],
  ["hole", 0.2],
  ["pause", 1],
  ["lost sink", 1],
  ["intruder", 1],
  ["xrun", 0.023],
  ["dip", 3],
])("a %s reaches no file in either way, and a gapless album's files still fit end to end", async (kind, seconds) => {
  for (const verify of [true, false]) {
    const night = scene({ verify, pick: (albums) => albums[0].slice(0, 3) });
    for (const track of night.tracks) Object.assign(track, { isGapless: true, shape: {} });
    const played = await expectExact({ ...night, faults: [{ kind, atSec: (await takeSec(night, 1)) + 7, seconds }] });
    expect(hashOf(played.whole.map(({ audio }) => audio))).toBe(hashOf(night.tracks.map(audioOf)));
    expect(played.player.plays.some((play) => isStruck(play, played.spans[0]))).toBe(true);
  }
});

test("a mend is told with its place", async () => {
  const night = scene({ verify: false });
  const faults = [{ kind: "hole", atSec: (await takeSec(night, 1)) + 7, seconds: 0.2 }];
  const { lines } = await expectGood({ ...night, faults }, { mended: 1 });
  expect(lines.join("\n")).toMatch(/Mended a dropout at 0:0[67] of Band 1 - Piece 10\./);
});

test("an xrun near a track's end, which is reported after it, reaches no file in the quick way", async () => {
  const night = scene({ verify: false, shapes: [{ fade: 0, tail: 0 }] });
  const faults = [{ kind: "xrun", atSec: (await takeSec(night)) + night.tracks[0].seconds - 0.3, seconds: 0.023 }];
  await expectExact({ ...night, faults });
});

test("audio that is lost with no silence and no report is found by the second play", async () => {
  const night = scene({});
  await expectExact({ ...night, faults: [{ kind: "slip", atSec: (await takeSec(night, 1)) + 7, seconds: 0.01 }] });
});

const habit = (effect, trigger, seconds, more) => ({
  effect,
  trigger,
  seconds,
  delaySec: 0,
  share: 1,
  isAlike: true,
  ...more,
});
const FADE = { shape: "fade" };
const QUIETER = { shape: "flat", level: 0.5, delaySec: 1 };

test.each([
  [
    "sounds 8 dB lower for 0.8 s now and then",
    {},
    [{ ...habit("gain", "chance", 0.8, { shape: "flat", level: 0.4 }), everySec: 20, isAlike: false }],
  ],
  [
    "fades in over 150 ms on each resume and seek",
    {},
    [habit("gain", "resume", 0.15, FADE), habit("gain", "seek", 0.15, FADE)],
  ],
  ["leaves out a track's last 100 ms on repeat", {}, [habit("gap", "before repeat", 0.1)]],
  ["turns a track down 1 s before each repeat", {}, [habit("gain", "before repeat", 0.3, QUIETER)]],
  ["turns a track down 1 s before it leaves it", {}, [habit("gain", "end", 0.3, QUIETER)]],
  ["turns a track down 1 s after each link", { canRepeat: false }, [habit("gain", "link", 0.3, QUIETER)]],
  ["turns a track down 1 s after each resume", { canRepeat: false }, [habit("gain", "resume", 0.3, QUIETER)]],
  ["states each length 1.4 s too long", { lengthErrorSec: 1.4 }, []],
  ["corrects a length by 370 ms after 1.5 s", { earlyLengthErrorSec: 0.37 }, []],
])("a client that %s gives exact files", async (_, habits, glitches) => {
  const night = scene({ habits: { ...SPOTIFY, ...habits }, shapes: [{ fade: 0, tail: 0 }], glitches });
  expect(warningsOf(await expectExact(night))).toEqual([]);
});

test("a player whose samples never repeat is found out once, and each track is played once and has a flaw", async () => {
  const night = scene({ habits: { ...SPOTIFY, levels: true } });
  const played = await playNight(night);
  expect(played.whole.map(({ flaws }) => flaws)).toEqual(Array(3).fill(["unrepeatable"]));
  for (const [index, { audio }] of played.whole.entries())
    expect(audio.length / 2 / RATE).toBeCloseTo(night.tracks[index].seconds, 1);
  expect(wholeRunsOf(played)).toHaveLength(3);
  expect(warningsOf(played)).toEqual([expect.stringContaining("never gives the same samples twice")]);
});

test("crossfade with repeat on is named, and ends the night within minutes", async () => {
  const night = scene({ habits: { ...SPOTIFY, crossfadeSec: 9 } });
  for (const track of night.tracks) track.seconds += 15;
  const played = await playNight(night);
  expect([played.reason, played.whole]).toEqual([expect.stringContaining("crossfade"), []]);
  expect(played.frames / RATE).toBeLessThan(180);
});

test("no more than four links or skips fall into any 6 s", async () => {
  const items = [0, 1].map((album) => ({ link: `spotify:album:album${album}`, isList: true }));
  const { loadsMs } = await playNight(scene({ mode: "queue", items, pick: (albums) => [...albums[0], ...albums[1]] }));
  expect(Math.min(...loadsMs.slice(4).map((ms, index) => ms - loadsMs[index]))).toBeGreaterThan(6000);
});

test("a walk through a list that the client breaks off is not taken for the list", async () => {
  const items = [{ link: "spotify:playlist:sim", isList: true }];
  const played = await playNight(
    scene({ items, habits: { maxSkips: 2 }, pick: (albums) => albums.flat().slice(0, 6) }),
  );
  const [{ tracks, isDone }] = played.agenda.shown.values();
  expect([tracks.length < 6, isDone, warningsOf(played)[0]]).toEqual([
    true,
    false,
    expect.stringContaining("no more skips"),
  ]);
});

test("a take is marked as verified only if all of it was heard twice", async () => {
  const marksOf = async (verify) =>
    (await playNight(scene({ verify }))).events.flatMap(({ type, shown }) => (type === "take" ? shown.isVerified : []));
  expect([await marksOf(true), await marksOf(false)]).toEqual([Array(3).fill(true), Array(3).fill(false)]);
});

test("a track whose hearings never agree is left within its budget, and the next is taken", async () => {
  const night = scene({ retakes: 1, habits: SPOTIFY });
  const [atSec, { seconds }] = [await takeSec(night, 1), night.tracks[1]];
  const budgetSec = 3 * (seconds + 28);
  // So many that no stretch between two of them can be lined up.
  const faults = Array.from({ length: 40 * budgetSec }, (_, index) => ({
    kind: "slip",
    atSec: atSec + 1 + index / 37,
    seconds: 0.002,
  }));
  const played = await playNight({ ...night, faults });
  const left = played.events.find(({ type }) => type === "give-up");
  expect([played.delivered, warningsOf(played)]).toEqual([
    [night.tracks[0], night.tracks[2]],
    [expect.stringContaining("left for another night")],
  ]);
  expect(left.frame / RATE - atSec).toBeLessThan(budgetSec + 2 * seconds);
});

test.each([
  [true, 2.05],
  [false, 1.04],
])("ten tracks of 200 s with one dropout (verify: %p) take at most %p of their length", async (verify, most) => {
  const night = scene({ verify, habits: SPOTIFY, pick: (albums) => albums.flat().slice(0, 10), limitSec: 6000 });
  for (const [index, track] of night.tracks.entries()) Object.assign(track, { seconds: 200.1 + index / 7 });
  const { frames } = await expectExact({ ...night, faults: [{ kind: "xrun", atSec: 300, seconds: 0.023 }] });
  expect(frames / RATE / sum(night.tracks.map(({ seconds }) => seconds))).toBeLessThanOrEqual(most);
});

test("a track that is digital silence throughout does not hold up the night", async () => {
  const night = scene({ shapes: [{}, { fade: 0, tail: 19.2701 }] });
  night.tracks[1].seconds = 19.2701;
  const played = await playNight(night);
  expect([played.reason, played.delivered, warningsOf(played)]).toEqual([
    "all that was planned is done",
    night.tracks,
    [],
  ]);
});

test("record and slice have one verdict: what record proved is what slice cuts", async () => {
  const night = followed({ verify: true, shapes: [{ fade: 0.1, tail: 1.9 }] });
  const { whole, events } = await playNight(night);
  expect(whole.map(({ audio }) => audio.length / 2)).toEqual(
    events.filter(({ type }) => type === "take").map(({ spans }) => framesOf(spans)),
  );
  expect(whole).toHaveLength(3);
});
