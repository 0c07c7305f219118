import { expect, test } from "bun:test";
import fc from "fast-check";
import { cutInMemory, deliveredOf } from "../support/cut-in-memory.ts";
import { isClean } from "../support/score.ts";
import { song } from "../support/signals.ts";
import { newRecording } from "../support/synthetic.ts";

const rate = 8000;
const TRACKS = 8;
const between = (low, high) => fc.integer({ min: low * 1000, max: high * 1000 }).map((ms) => ms / 1000);
const nights = fc.record({
  seed: fc.nat(1000),
  delaySec: between(0, 2),
  gapsSec: fc.array(fc.oneof(fc.constant(0), between(0, 1)), { minLength: TRACKS, maxLength: TRACKS }),
});
const corruptions = fc.record({ index: fc.nat(TRACKS - 1), isLength: fc.boolean(), bySec: between(-9, 9) });

function tapeOf({ seed, delaySec, gapsSec }) {
  const recording = newRecording({ seed, delaySec, rate }).rest(3);
  for (const [index, gapSec] of gapsSec.entries())
    recording.rest(gapSec).play(song(seed + index, 12 + index, { rate }));
  return recording.rest(3);
}

function corrupt(recording, { index, isLength, bySec }) {
  if (isLength)
    recording.plays[index].lengthMs = Math.max(1, recording.plays[index].lengthMs + Math.round(bySec * 1000));
  else recording.announcements[index].atSec += bySec;
}

test("whatever the log says, cuts are ordered, inside the recording, and never overlap", async () => {
  const property = fc.asyncProperty(nights, fc.array(corruptions, { maxLength: 12 }), async (night, faults) => {
    const recording = tapeOf(night);
    for (const fault of faults) corrupt(recording, fault);
    const cuts = (await cutInMemory(recording)).filter(({ startFrame }) => startFrame !== undefined);
    const frames = [0, ...cuts.flatMap(({ startFrame, endFrame }) => [startFrame, endFrame]), recording.frames];
    expect(frames).toEqual(frames.map(Math.round).sort((a, b) => a - b));
    expect(cuts.filter(({ startFrame, endFrame }) => startFrame === endFrame)).toEqual([]);
  });
  await fc.assert(property, { seed: 1, numRuns: 15 });
});

test("one wrong event or length changes no more than that track and its neighbours", async () => {
  const property = fc.asyncProperty(nights, corruptions, async (night, fault) => {
    const recording = tapeOf(night);
    const audio = recording.render();
    async function distant() {
      const cuts = deliveredOf(await cutInMemory(recording));
      const isGood = (play) => cuts.some((cut) => cut.id === play.id && isClean(audio, rate, play, cut));
      return recording.plays.filter((_, index) => Math.abs(index - fault.index) > 1).map(isGood);
    }
    const before = await distant();
    expect(before).toContain(true);
    corrupt(recording, fault);
    expect(await distant()).toEqual(before);
  });
  await fc.assert(property, { seed: 2, numRuns: 15 });
});
