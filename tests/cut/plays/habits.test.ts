// Event logs of players with odd habits, and of silences, through the compiled slice.

import { expect, test } from "bun:test";
import { isNameOf, MPRIS_PREFIX } from "../../../lib/record/player/names.ts";
import { POSITIONS, spotifyTrack, writeEventLog } from "../../support/event-log.ts";
import { isClean } from "../../support/score.ts";
import { concat, part, RATE, silence, song, tune } from "../../support/signals.ts";
import { openStudio } from "../../support/studio.ts";
import { newRecording, playlist, spotifyId } from "../../support/synthetic.ts";
import { endErrors } from "../../support/witness.ts";

const three = [song(1, 9), tune(2, 8.3), song(3, 10)];

async function expectFiles(recording, options, titles = recording.plays.map(({ title }) => title)) {
  using studio = await openStudio(recording, null);
  writeEventLog(studio.folder, recording, options);
  const report = await studio.slice();
  const written = report.tracks.filter(({ outcome }) => outcome === "written");
  expect(
    written.map(({ title, warnings }) => [title, warnings]),
    JSON.stringify(report.tracks),
  ).toEqual(titles.map((title) => [title, []]));
  const audio = recording.render();
  for (const track of written)
    expect(recording.plays.some((play) => play.title === track.title && isClean(audio, RATE, play, track))).toBe(true);
  return report;
}

const local = (play, more) => ({ ...spotifyTrack(play), trackId: undefined, ...more });
const cutDown = (play) => local(play, { lengthUs: Math.floor(play.lengthMs / 1000) * 1e6 });

test.concurrent.each([
  [
    "one id and one address while the titles change",
    (play) => [[0, local(play, { trackId: "/only", url: "https://example.org/player" })]],
  ],
  [
    "a title that follows its id by a signal",
    (play, index) => [
      [0, { ...spotifyTrack(play), title: `Piece ${index || 1}` }],
      [0.3, spotifyTrack(play)],
    ],
  ],
  [
    "a length that comes late",
    (play) => [
      [0, local(play, { lengthUs: 5e6 })],
      [2, local(play)],
    ],
  ],
  ["lengths that are cut down", (play) => [[0, cutDown(play)]]],
])("%s gives three right files", (_, announce) => expectFiles(playlist(three), { announce }));

test.concurrent("each length arrives 10 ms before its title, under the old title", () => {
  const recording = playlist(three);
  const announce = (play, index) => [
    ...(index > 0 ? [[-0.01, local(recording.plays[index - 1], { lengthUs: play.lengthMs * 1000 })]] : []),
    [0, local(play)],
  ];
  return expectFiles(recording, { announce });
});

test.concurrent("a player that always gives the next track's length", () => {
  const recording = playlist([7, 11, 8, 13, 6, 10].map((seconds, index) => song(index, seconds)));
  const announce = (play, index) => [
    [0, local(play, { lengthUs: recording.plays[index + 1] && recording.plays[index + 1].lengthMs * 1000 })],
  ];
  return expectFiles(
    recording,
    { announce },
    recording.plays.slice(1).map(({ title }) => title),
  );
});

test.concurrent.each(Object.keys(POSITIONS))("a position that is %s gives three right files", (position) =>
  expectFiles(playlist(three), { position }),
);

test.concurrent("the position divides a gapless pair whose lengths are cut down", () => {
  const suite = tune(7, 19.4);
  return expectFiles(playlist([three[0], part(suite, 0, 10.7311), part(suite, 10.7311), three[2]]), {
    announce: (play) => [[0, cutDown(play)]],
  });
});

test.concurrent("the address of a Spotify page that stays while titles change is nobody's id", async () => {
  const url = `https://open.spotify.com/track/${spotifyId(1)}`;
  const { tracks } = await expectFiles(playlist(three), { announce: (play) => [[0, local(play, { url })]] });
  expect(tracks.map(({ id }) => id)).toEqual([undefined, undefined, undefined]);
});

test.concurrent("speech between songs gets no file, and Spot's ids are Spotify's", async () => {
  const recording = playlist(three, { metadata: [{}, { id: `/com/spotify/media/${spotifyId(2)}` }] });
  const announce = (play) => [
    [0, local(play, { trackId: play.id.includes("/") ? play.id : `/dev/alextren/Spot/Track/${play.id}` })],
  ];
  const { tracks } = await expectFiles(recording, { announce }, ["Piece 1", "Piece 3"]);
  expect(tracks.map(({ id }) => id)).toEqual([spotifyId(1), undefined, spotifyId(3)]);
});

const tailed = concat(tune(2, 6.2), silence(40));
test.concurrent.each([
  ["a 40 s tail in the middle", [three[0], tailed, three[2]]],
  ["a 40 s tail at the end", [three[0], tailed]],
  ["a hidden track", [three[0], concat(tailed, song(4, 5)), three[2]]],
  ["a spacer in the middle", [three[0], silence(12.3), three[2]]],
  ["a spacer at each end", [silence(6.1), three[0], silence(12.3)]],
])("%s is music while the position runs on", (_, pieces) => expectFiles(playlist(pieces)));

test.concurrent.each([
  ["is silent throughout", [silence(9.1), silence(9.2)], ["silent", "silent"]],
  [
    "falls silent in a track and stays so",
    [three[0], tailed, silence(20.1), silence(20.2)],
    ["written", "silent", "silent", "silent"],
  ],
])("a recording that %s is a fault", async (_, pieces, outcomes) => {
  using studio = await openStudio(playlist(pieces));
  writeEventLog(studio.folder, studio.recording);
  expect((await studio.slice()).outcomes).toEqual(outcomes);
});

test.concurrent.each([
  ["the same gates prove each other", 300_000, ["written", "written", "duplicate"]],
  ["holes in different places prove nothing", 400_000, ["written", "dropout", "dropout"]],
])("two plays with %s", async (_, secondGate, outcomes) => {
  const gated = (at) =>
    song(2, 8)
      .fill(0, 200_000, 205_292)
      .fill(0, at, at + 5292);
  using studio = await openStudio(
    playlist([three[0], gated(300_000), gated(secondGate)], {
      metadata: [{}, {}, { id: spotifyId(2), title: "Piece 2" }],
    }),
  );
  const report = await studio.slice();
  expect([report.outcomes, report.tracks[1].proved]).toEqual([outcomes, outcomes[1] === "written" || undefined]);
});

test.concurrent("each half of a gapless pair comes from the pass in which it is whole", async () => {
  const whole = tune(9, 14);
  const [first, second] = [part(whole, 0, 6.3117), part(whole, 6.3117)];
  const holed = (audio) => audio.slice().fill(0, 200_000, 205_292);
  const as = (number) => ({ id: spotifyId(number), title: `Piece ${number}` });
  const recording = newRecording().rest(2);
  recording
    .play(first, { ...as(1), byHand: true })
    .play(holed(second), as(2))
    .rest(3.0004);
  recording
    .play(holed(first), { ...as(1), byHand: true })
    .play(second, as(2))
    .rest(2);
  using studio = await openStudio(recording);
  const written = (await studio.slice()).tracks.filter(({ outcome }) => outcome === "written");
  const audio = recording.render();
  const errors = written.map(({ startFrame, endFrame }, index) =>
    endErrors(audio.subarray(2 * startFrame, 2 * endFrame), [first, second][index]),
  );
  expect(errors.map((ends) => Math.max(...ends) < 45)).toEqual([true, true]);
});

test.each([
  ["com.jpochyla.psst.a1", "psst", true],
  ["com.jpochyla.psst.a1", "com.jpochyla.psst", true],
  ["mpv.instance42", "mpv", true],
  ["spotifyd.instance42", "spotify", false],
  ["kdeconnect.phone.spotify", "spotify", false],
])("the bus name %s is %s: %p", (busName, wanted, isIt) => expect(isNameOf(MPRIS_PREFIX + busName, wanted)).toBe(isIt));

test.concurrent("a track that stalls in its first moments is not delivered without them", async () => {
  const audio = tune(2, 9.3);
  const heard = concat(part(audio, 0, 0.1), silence(1.3), part(audio, 0.1));
  const recording = playlist([song(4, 8), song(1, 9), audio, song(3, 10)], {
    metadata: [{}, {}, { heard, loss: [0.1, -1.3] }],
  });
  using studio = await openStudio(recording, null);
  writeEventLog(studio.folder, recording);
  const outcomes = (await studio.slice()).tracks.map(({ outcome }) => outcome);
  expect([outcomes[0], outcomes[2], outcomes[3]]).toEqual(["written", "uncertain", "written"]);
});

test.concurrent.each([
  ["its position ran while its stream was elsewhere", 1, "began-midway"],
  ["its stream was in the sink in time", 0.05, "written"],
])("a track that opens with silence, and %s", async (_, arrivalSec, outcome) => {
  const recording = playlist([concat(silence(1.4), song(1, 8)), song(2, 9)]);
  const { start } = recording.plays[0];
  const more = [
    { type: "stray", frame: start - 4410, endFrame: Math.round(start + arrivalSec * RATE) },
    { type: "silence", frame: 0, endFrame: Math.round(start + 1.4 * RATE), isHole: false },
  ];
  using studio = await openStudio(recording, null);
  writeEventLog(studio.folder, recording, { more });
  expect((await studio.slice()).outcomes).toEqual([outcome, "written"]);
});

test.concurrent("many dropouts in one track are not taken for the music's own", async () => {
  const audio = tune(2, 9.3);
  const heard = audio.slice();
  for (const frame of [90_000, 120_000, 200_000, 210_000, 260_000, 310_000])
    heard.fill(0, 2 * frame, 2 * (frame + 1024));
  const recording = playlist([song(1, 9), audio, song(3, 10)], { metadata: [{}, { heard }] });
  using studio = await openStudio(recording, null);
  writeEventLog(studio.folder, recording);
  expect((await studio.slice()).outcomes).toEqual(["written", "dropout", "written"]);
});
