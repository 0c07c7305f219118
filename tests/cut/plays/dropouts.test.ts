// Short dropouts in loud, gapless music, where no silence marks the changes of track.

import { expect, test } from "bun:test";
import { findPlays } from "../../../lib/cut/plays/plays.ts";
import { eventsOf, writeEventLog } from "../../support/event-log.ts";
import { isClean } from "../../support/score.ts";
import { concat, fadedOut, part, RATE, silence, song, tune } from "../../support/signals.ts";
import { openStudio } from "../../support/studio.ts";
import { newRecording, playlist, spotifyId } from "../../support/synthetic.ts";

const whole = tune(9, 24);
const parts = [part(whole, 0, 7.7311), part(whole, 7.7311, 16.1093), part(whole, 16.1093, 23.3)];
const stalled = (audio, atSec, forSec) => ({
  heard: concat(part(audio, 0, atSec), silence(forSec), part(audio, atSec)),
  loss: [atSec, -forSec],
});
const hole = (frame, forSec) => ({
  type: "silence",
  frame: Math.round(frame),
  endFrame: Math.round(frame + forSec * RATE),
  isHole: true,
});
const startedByRecord = ({ announcements, plays }) => [
  { type: "restart", frame: Math.round(announcements[0].atSec * RATE) - 100 },
  { type: "silence", frame: 0, endFrame: plays[0].start, isHole: false },
];

/** The numbers of the plays that slice delivers. None of them may be wrong. */
async function delivered(recording, more) {
  using studio = await openStudio(recording, null);
  writeEventLog(studio.folder, recording, { more });
  const written = (await studio.slice()).tracks.filter(({ outcome }) => outcome === "written");
  const audio = recording.render();
  return written.map(
    (track) => 1 + recording.plays.findIndex((play) => play.isWhole && isClean(audio, RATE, play, track)),
  );
}

test.concurrent.each([0.04, 0.2, 0.5])(
  "a stall of %p s just after a change gives no file of that track",
  async (forSec) => {
    const recording = playlist(parts, { metadata: [{}, stalled(parts[1], 0.1, forSec)] });
    expect((await delivered(recording, startedByRecord(recording))).filter((number) => number % 2 === 0)).toEqual([]);
  },
);

test.concurrent.each([0.04, 0.3])(
  "a gap of %p s that the player leaves at every change is no dropout",
  async (forSec) => {
    const recording = newRecording().rest(2);
    for (const audio of parts) recording.play(audio).rest(forSec);
    expect(await delivered(recording.rest(2))).toEqual([1, 2, 3]);
  },
);

const zeroed = (audio, atSec, forSec) => ({
  heard: audio.slice().fill(0, 2 * Math.round(atSec * RATE), 2 * Math.round((atSec + forSec) * RATE)),
});

test.concurrent.each([
  [0.12, 0.15],
  [3, 0.2],
  [3, 0.4],
  [3, 2],
])(
  "loud sound that breaks off at %p s into %p s of zeros is a doubt, although the position runs on",
  async (atSec, forSec) => {
    expect(await delivered(playlist(parts, { metadata: [{}, zeroed(parts[1], atSec, forSec)] }))).toEqual(
      // A hole just after the change lies beside the end of the track before, too.
      atSec < 0.25 ? [3] : [1, 3],
    );
  },
);

test.concurrent("a player that drops a track's last moments, and leaves a gap, gives no file of that track", async () => {
  const recording = newRecording().rest(2);
  for (const [index, audio] of parts.entries())
    recording.play(audio, index === 1 ? zeroed(audio, audio.length / 2 / RATE - 0.04, 0.04) : {}).rest(0.09);
  expect(await delivered(recording.rest(2))).toEqual([1, 3]);
});

test.concurrent("a rest that the music is faded into is no dropout", async () => {
  const rested = concat(fadedOut(part(parts[1], 0, 3)), silence(0.8), part(parts[1], 3));
  expect(await delivered(playlist([parts[0], rested, parts[2]]))).toEqual([1, 2, 3]);
});

test.concurrent("the silence with which a track opens is no dropout", async () => {
  expect(await delivered(playlist([parts[0], concat(silence(0.4), parts[1]), parts[2]]))).toEqual([1, 2, 3]);
});

test.concurrent("a dropout in the last moments of the list's last track counts", async () => {
  const recording = playlist([song(1, 7), song(2, 7), parts[2]], {
    metadata: [{}, {}, stalled(parts[2], 7.05, 0.046)],
  });
  expect(await delivered(recording)).toEqual([1, 2]);
});

test.concurrent("a dropout in a track that record started does not count against its repeat", async () => {
  const first = { id: spotifyId(1), title: "Piece 1", number: 1 };
  const recording = playlist([parts[0], parts[0]], { metadata: [stalled(parts[0], 1, 0.046), first] });
  expect(await delivered(recording, startedByRecord(recording))).toEqual([2]);
});

test.concurrent.each([0.06, 0.3])("a take with a dropout of %p s does not move the cut before it", async (forSec) => {
  const second = { id: spotifyId(2), title: "Piece 2" };
  const recording = playlist([parts[0], parts[1], parts[1], parts[2]], {
    metadata: [{}, stalled(parts[1], 1, forSec), second],
  });
  using studio = await openStudio(recording, null);
  writeEventLog(studio.folder, recording, { more: [hole(recording.plays[1].start + RATE, forSec)] });
  const written = (await studio.slice()).tracks.filter(({ outcome }) => outcome === "written");
  const audio = recording.render();
  const good = recording.plays.filter(({ isWhole }) => isWhole);
  expect(written.map((track, index) => isClean(audio, RATE, good[index], track))).toEqual([true, true, true]);
});

test.concurrent("a track that record started is not cut before that command, to fit a dropout in its end", async () => {
  const recording = playlist(parts, { metadata: [stalled(parts[0], 7.35, 0.4)] });
  const more = [...startedByRecord(recording), hole(recording.plays[0].start + 7.35 * RATE, 0.4)];
  using studio = await openStudio(recording, null);
  writeEventLog(studio.folder, recording, { more });
  expect((await studio.slice()).tracks[0].outcome).not.toBe("written");
});

test("a track that record started is whole, although Playing is logged half a second late", () => {
  const recording = playlist(parts);
  const events = eventsOf(recording, { more: startedByRecord(recording) });
  events.find(({ status }) => status === "Playing").frame = recording.plays[0].start + RATE / 2;
  events.sort((a, b) => a.frame - b.frame);
  expect(findPlays(events, RATE, recording.frames).flatMap(({ impairments }) => impairments)).toEqual([]);
});

test.concurrent("a first track that lost a moment is not said to have begun before the recording", async () => {
  const first = song(1, 7);
  const heard = concat(part(first, 0, 3), part(first, 3.5));
  const recording = newRecording({ delaySec: 0.2 }).rest(0.9).play(first, { heard }).play(song(2, 7)).rest(2);
  using studio = await openStudio(recording, null);
  writeEventLog(studio.folder, recording, { more: startedByRecord(recording) });
  expect((await studio.slice()).tracks[0]).toMatchObject({ cause: "dropout", missing: true });
});
