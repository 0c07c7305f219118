// The proof of a take, and its mends: each fault in a night of its own.

import { expect, test } from "bun:test";
import { framesOf } from "../../lib/recording/spans.ts";
import { sum } from "../../lib/system/statistics.ts";
import { audioOf, RATE } from "./music.ts";
import { brokenRules, playNight } from "./night.ts";
import { expectGood, followed, scene, takeSec, warningsOf } from "./scene.ts";

const SPOTIFY = { canRepeat: true, fadesIn: true, resumesLoaded: true, afterList: "park" };
const wholeRunsOf = ({ player }) => player.runs.filter(({ track, frames }) => frames > 0.9 * track.seconds * RATE);

test.each([
  ["starts an opened track twice", { startsTwice: "at once" }],
  ["starts an opened track twice, with a silence between", { startsTwice: "after silence" }],
  ["blends a skip into the next track", { blendsSkips: true, kind: "librespot", opensTheNext: true }],
  ["loads a track paused at its old place", { loadsAtOldPlace: true }],
  ["drops the first moments after a seek", { kind: "files", afterTrack: "stop", dropsAfterSeekSec: 0.005 }],
])("a player that %s gives exact files, each played once", async (_, habits) => {
  expect(wholeRunsOf(await expectGood(scene({ habits })))).toHaveLength(3);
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
  const [{ frame, endFrame }] = played.spans;
  const isStruck = ({ track, frame: start }) =>
    track === night.tracks[1] && start < endFrame && frame < start + track.seconds * RATE;
  expect([brokenRules(struck, played), played.player.plays.some(isStruck)]).toEqual([[], true]);
});

test.each(["want", "follow"])("an outage 6 s before a track's end gives no file from that play (%s)", async (mode) => {
  const night = scene({ mode });
  const atSec = (await takeSec(night, 2)) + night.tracks[2].seconds - 6;
  const struck = { ...night, limitSec: 200, faults: [{ kind: "outage", atSec, seconds: 999 }] };
  const played = await playNight(struck);
  expect(played.delivered).toEqual(night.tracks.slice(0, 2));
});

test.each([
  ["stall", 1],
  ["hole", 0.2],
  ["pause", 1],
  ["lost sink", 1],
  ["intruder", 1],
  ["xrun", 0.023],
])("a %s is mended, and a gapless album's files still fit end to end", async (kind, seconds) => {
  const night = scene({ pick: (albums) => albums[0].slice(0, 3) });
  for (const track of night.tracks) Object.assign(track, { isGapless: true, shape: {} });
  const faults = [{ kind, atSec: (await takeSec(night, 1)) + 7, seconds }];
  const played = await expectGood({ ...night, faults }, { mended: 1 });
  const hashOf = (parts) => Bun.hash(Buffer.concat(parts.map((part) => Buffer.from(part.slice().buffer))));
  expect(hashOf(played.whole.map(({ audio }) => audio))).toBe(hashOf(night.tracks.map(audioOf)));
  expect(played.lines.join("\n")).toMatch(/Mended a dropout at 0:0[67] of Band 0 - Piece 1\./);
});

test("an xrun near a track's end, which is reported after it, is charged to that track", async () => {
  const night = scene({ shapes: [{ fade: 0, tail: 0 }] });
  const faults = [{ kind: "xrun", atSec: (await takeSec(night)) + night.tracks[0].seconds - 0.3, seconds: 0.023 }];
  const { whole } = await expectGood({ ...night, faults }, { mended: 1 });
  expect(whole.map(({ cut }) => cut.splices !== undefined)).toEqual([true, false, false]);
});

test("audio that is lost with no silence and no report is found by the marks", async () => {
  const night = scene({});
  const faults = [{ kind: "slip", atSec: (await takeSec(night, 1)) + 7, seconds: 0.01 }];
  await expectGood({ ...night, faults }, { mended: 1 });
});

test.each([3, 10])("%d tracks of 200 s with one dropout take at most 1.04 of their length", async (count) => {
  const night = scene({ habits: SPOTIFY, pick: (albums) => albums.flat().slice(0, count) });
  for (const [index, track] of night.tracks.entries()) Object.assign(track, { seconds: 200.1 + index / 7 });
  night.limitSec = 3000;
  const faults = [{ kind: "xrun", atSec: 300, seconds: 0.023 }];
  const { frames } = await expectGood({ ...night, faults }, { mended: 1 });
  expect(frames / RATE / sum(night.tracks.map(({ seconds }) => seconds))).toBeLessThanOrEqual(1.04);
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
