// Cases that trouble users of tools like this one, from srs's three files alone.
import { expect, test } from "bun:test";
import { cutInMemory, deliveredOf } from "../support/cut-in-memory.ts";
import { score } from "../support/score.ts";
import { concat, fadedOut, part, RATE, silence, song, sweep, tune } from "../support/signals.ts";
import { newRecording, playlist, spotifyId } from "../support/synthetic.ts";

const opened = () => newRecording().rest(3).play(song(1, 20), { byHand: true });
const causes = (verdicts) => verdicts.map(({ problem }) => problem?.cause ?? "cut");

/** Cuts the recording, and checks that no file is flawed or false. */
async function cut(recording) {
  const audio = recording.rest(3).render();
  const verdicts = await cutInMemory(recording);
  const scores = [...score(recording, audio, deliveredOf(verdicts)).values()];
  expect(scores.filter((result) => result === "flawed" || result === "false")).toEqual([]);
  return verdicts;
}

test("a drum hit on a track's first sample is in its file, though the event is 300 ms late", async () => {
  const drummed = concat(tune(9, 0.02, { level: 1 }), silence(0.3), song(2, 20));
  const recording = opened().play(drummed, { lateSec: 1.3 }).play(song(3, 20));
  const [before, track] = await cut(recording);
  expect([before.endFrame, track.startFrame, track.problem]).toEqual([
    recording.plays[1].start,
    before.endFrame,
    undefined,
  ]);
});

test.each([0, 0.05, 0.1])("nothing of a loud track that follows after %p s is in the file before", async (gapSec) => {
  const recording = opened()
    .rest(gapSec)
    .play(song(2, 20, { level: 1 }));
  const verdicts = await cut(recording);
  expect(causes(verdicts)).toEqual(["cut", "cut"]);
  expect(verdicts[0].endFrame).toBeLessThanOrEqual(recording.plays[1].start);
});

test("one sweep across three tracks comes back end to end", async () => {
  const whole = sweep(45);
  const recording = playlist([part(whole, 0, 14.321), part(whole, 14.321, 31.007), part(whole, 31.007)]);
  const verdicts = await cut(recording);
  expect(causes(verdicts)).toEqual(["cut", "cut", "cut"]);
  expect([...verdicts.map(({ startFrame }) => startFrame), recording.plays[2].end]).toEqual([
    recording.plays[0].start,
    ...verdicts.map(({ endFrame }) => endFrame),
  ]);
});

test("an event that is 8 s late", async () => {
  const recording = opened().play(song(2, 20)).play(song(3, 20), { lateSec: 8 }).play(song(4, 20));
  expect(causes(await cut(recording))).toEqual(["cut", "cut", "cut", "cut"]);
});

test("an ad, silence, then a song that is announced early", async () => {
  const recording = opened().announce("/com/spotify/ad/1").append(tune(8, 15)).rest(0.4).play(song(2, 20));
  const [, ad, after] = await cut(recording);
  expect([ad.startFrame, after.startFrame, after.problem]).toEqual([undefined, recording.plays[1].start, undefined]);
});

test("an episode that an ad interrupts gives no partial file", async () => {
  const [episode, id] = [song(5, 60), `spotify:episode:${spotifyId(77)}`];
  const recording = opened().play(episode, { id, heard: fadedOut(part(episode, 0, 25)) });
  recording.announce("/com/spotify/ad/1", { byHand: true }).append(tune(8, 15));
  recording.play(episode, { id, heard: part(episode, 25) }).play(song(2, 20));
  expect(causes(await cut(recording))).toEqual(["cut", "skipped", expect.any(String), "skipped", "cut"]);
});

test("a skip at 60% is left out, and a whole track of 8 s is not", async () => {
  const skipped = song(2, 30);
  const recording = opened().play(skipped, { heard: fadedOut(part(skipped, 0, 18)) });
  recording.play(song(3, 20), { byHand: true }).play(song(4, 8));
  expect(causes(await cut(recording))).toEqual(["cut", "skipped", "cut", "cut"]);
});

test.each([
  ["a pause of 5 s", (audio) => concat(fadedOut(part(audio, 0, 9)), silence(5), part(audio, 9)), "paused"],
  ["200 ms that are missing", (audio) => concat(part(audio, 0, 9), part(audio, 9.2)), "dropout"],
  ["200 ms of silence in their place", (audio) => concat(part(audio, 0, 9), silence(0.2), part(audio, 9.2)), "dropout"],
  ["one quantum of 256 zeros", (audio) => audio.slice().fill(0, 800_000, 800_512), "dropout"],
  ["silence throughout", (audio) => new Float32Array(audio.length), "silent"],
])("%s costs that track alone, and is named", async (_, spoil, cause) => {
  const recording = opened().play(song(2, 20));
  recording.play(song(3, 20), { heard: spoil(song(3, 20)) });
  expect(causes(await cut(recording.play(song(4, 20)).play(song(5, 20))))).toEqual(["cut", "cut", cause, "cut", "cut"]);
});

test("a rest of digital silence inside a track is no pause", async () => {
  const rested = concat(fadedOut(tune(2, 9)), silence(2), song(3, 9));
  expect(causes(await cut(opened().play(rested).play(song(4, 20))))).toEqual(["cut", "cut", "cut"]);
});

test("crossfade is refused, with the setting to turn off", async () => {
  const recording = newRecording().rest(3);
  for (const seed of [1, 2, 3, 4, 5]) recording.play(tune(seed, 30.1), { heard: tune(seed, 25) });
  const { problem } = (await cut(recording))[1];
  expect([problem.cause, problem.remedy]).toEqual(["overlap", expect.stringContaining("crossfade and Automix")]);
});

test("a track that the recording's start or end cuts is left out", async () => {
  const [first, last] = [song(1, 30), song(3, 30)];
  const recording = newRecording({ delaySec: 0, jitterSec: 0 }).play(first, { heard: part(first, 12) });
  recording.play(song(2, 20)).play(last, { heard: part(last, 0, 12) });
  const verdicts = await cutInMemory(recording);
  expect(causes(verdicts)).toEqual(["began-midway", "cut", "cut-off"]);
  expect(Math.abs(verdicts[1].startFrame - recording.plays[1].start)).toBeLessThan(RATE / 1000);
});
