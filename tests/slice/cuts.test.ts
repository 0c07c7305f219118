import { expect, test } from "bun:test";
import { expectHolds } from "../support/expectations.ts";
import { SLICE } from "../support/run.ts";
import { concat, fadedOut, part, silence, song, tune } from "../support/signals.ts";
import { ALBUM_FOLDER, openStudio, songs } from "../support/studio.ts";
import { newRecording, playlist } from "../support/synthetic.ts";

const opened = () => newRecording().rest(2).play(song(1, 10), { byHand: true });

test("a partial play, then two whole plays, give one file from a whole play; an ad gives none", async () => {
  const [audio, same] = [song(2, 20), { id: "r".repeat(22), title: "Again", number: 2 }];
  const recording = opened().play(audio, { ...same, heard: fadedOut(part(audio, 0, 7)) });
  recording.play(audio, { ...same, byHand: true }).play(audio, same);
  using studio = await openStudio(recording.announce("/com/spotify/ad/1").append(tune(3, 5)).rest(2));
  const { outcomes, tracks } = await studio.slice();
  expect(outcomes.toSorted()).toEqual(["ad", "duplicate", "skipped", "written", "written"]);
  expect(studio.files()).toHaveLength(2);
  await expectHolds(studio.path(tracks.findLast(({ path }) => path).path), audio);
});

test("an uncertain track is left out with a remedy, or kept under _review, where it never counts", async () => {
  const audio = song(2, 10);
  const holed = concat(part(audio, 0, 4), silence(0.2), part(audio, 4.2));
  using studio = await openStudio(opened().play(audio, { heard: holed }).rest(2));
  expect((await studio.run([SLICE])).stdout).toMatch(/uncertain .*Piece 2 .*dropout.*\n.*--keep-uncertain/);
  await studio.slice("--keep-uncertain");
  expect(studio.files()).toEqual([`${ALBUM_FOLDER}/1. Piece 1.flac`, `_review/${ALBUM_FOLDER}/2. Piece 2.flac`]);
  expect((await studio.slice("-o", "other", "-c", "tracks")).outcomes).toEqual(["exists", "dropout"]);
});

test("--search-window sets how far from its timestamp a cut is sought", async () => {
  const pieces = songs(1, 25);
  using studio = await openStudio(playlist(pieces, { metadata: [{ lateSec: 13 }] }));
  expect((await studio.slice()).counts.written).toBe(0);
  const [track] = (await studio.slice("--search-window", "15")).tracks;
  await expectHolds(studio.path(track.path), pieces[0]);
});
