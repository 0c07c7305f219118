// Followed plays that lack only a moment, which their lengths alone do not show.

import { expect, test } from "bun:test";
import { spotifyTrack, writeEventLog } from "../../support/event-log.ts";
import { concat, part, RATE, silence, song, tune } from "../../support/signals.ts";
import { openStudio } from "../../support/studio.ts";
import { newRecording, playlist } from "../../support/synthetic.ts";

const cutDown = (play) => [[0, { ...spotifyTrack(play), lengthUs: Math.floor(play.lengthMs / 1000) * 1e6 }]];

/** Each play's cause or outcome. Without `log`, slice has only srs's files. */
async function outcomesOf(recording, log) {
  using studio = await openStudio(recording, log ? null : undefined);
  if (log) writeEventLog(studio.folder, recording, log);
  return (await studio.slice()).outcomes;
}

const loud = tune(2, 8.7);
const brokenOff = () => playlist([song(1, 9.3), loud], { metadata: [{}, { heard: part(loud, 0, 8.2) }] });

test.concurrent("a player that quits in the second that a length leaves open gives no file of that track", async () => {
  const recording = brokenOff();
  const frame = recording.plays[1].end - 0.1 * RATE;
  const [first, second] = await outcomesOf(recording, { announce: cutDown, more: [{ type: "quit", frame }] });
  expect([first, second === "written"]).toEqual(["written", false]);
});

test.concurrent("nor does one that names the next track, and stops before it gets there", async () => {
  const recording = brokenOff();
  const next = { trackId: "/next", title: "Next", lengthUs: 9e6 };
  const more = [{ type: "metadata", frame: recording.plays[1].end - RATE, track: next }];
  const [first, second] = await outcomesOf(recording, { announce: cutDown, more });
  expect([first, second === "written"]).toEqual(["written", false]);
});

test.concurrent("a loss that leaves no silence, and fits a length that is cut down, shows in the position", async () => {
  const audio = song(2, 14.7);
  const lossy = { heard: concat(part(audio, 0, 7), part(audio, 7.3)), loss: [7, 0.3] };
  const recording = playlist([song(1, 9.3), audio, song(3, 10.2)], { metadata: [{}, lossy] });
  expect(await outcomesOf(recording, { announce: cutDown })).toEqual(["written", "dropout", "written"]);
});

test.concurrent("a player that seeks only once it plays again, and drops what it is late with, gives no file", async () => {
  const audio = tune(2, 8.7, { fadeSec: 1 });
  const recording = newRecording()
    .rest(2)
    .play(audio, { heard: part(audio, 0.3), loss: [0, 0.3] })
    .rest(2);
  recording.announcements[0].atSec = 1.95;
  const more = [
    { type: "status", frame: RATE, status: "Paused" },
    { type: "restart", frame: 1.9 * RATE },
    { type: "seek", frame: 2 * RATE, positionUs: 0 },
  ];
  expect(await outcomesOf(recording, { announce: cutDown, aheadSec: 0, more })).toEqual(["began-midway"]);
});

/** Each track but the last loses its last `overlapSec` under the next one. */
function crossfaded(pieces, overlapSec) {
  const recording = newRecording().rest(2);
  for (const [index, audio] of pieces.entries()) {
    const heard = audio.slice(0, index < pieces.length - 1 ? -2 * overlapSec * RATE : undefined);
    const before = pieces[index - 1]?.subarray(-2 * overlapSec * RATE) ?? [];
    for (const [at, sample] of before.entries()) heard[at] += (sample - heard[at]) * (1 - at / before.length);
    recording.play(audio, { heard, byHand: index === 0 });
  }
  return recording;
}

// With a gap after it, the lengths also fit if the second track begins late and ends in that gap.
test.concurrent.each([0, 2])(
  "a single crossfade, and then a gap of %d s, gives a file of neither track",
  async (gapSec) => {
    const recording = crossfaded([tune(1, 14.3), tune(2, 13.2)], 2)
      .rest(gapSec)
      .play(song(3, 7.7))
      .rest(2);
    expect((await outcomesOf(recording, {})).map((outcome) => outcome === "written")).toEqual([false, false, true]);
  },
);

test.concurrent("two crossfades of the same length are named as that, by the position", async () => {
  const recording = crossfaded([tune(1, 9.3), tune(2, 8.2), tune(3, 9.6)], 1).rest(2);
  using studio = await openStudio(recording, null);
  writeEventLog(studio.folder, recording);
  const { tracks } = await studio.slice();
  expect(tracks.map(({ reason }) => /overlaps its neighbours by about/.test(reason))).toEqual([true, true, true]);
});

test.concurrent("with srs's files alone, music that is chopped all the time gets a file", async () => {
  const chopped = song(2, 9.3);
  for (let sec = 2; sec < 8; sec++) chopped.fill(0, 2 * sec * RATE, 2 * (sec + 0.1) * RATE);
  expect(await outcomesOf(playlist([song(1, 9.1), chopped, song(3, 8.2)]))).toEqual(["written", "written", "written"]);
});

test.concurrent("with srs's files alone, a long silence that ends where the next track begins is the track's own", async () => {
  const pieces = [song(1, 9.1), concat(song(2, 6.2), silence(15)), tune(3, 8.2), song(4, 7.7)];
  expect(await outcomesOf(playlist(pieces))).toEqual(["written", "written", "written", "written"]);
});
