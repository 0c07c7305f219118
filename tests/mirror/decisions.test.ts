import { expect, test } from "bun:test";
import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { doubt, openMirror, piece, RATE } from "../support/mirror.ts";
import { filesIn, output } from "../support/run.ts";
import { concat, silence } from "../support/signals.ts";
import { ALBUM_FOLDER } from "../support/studio.ts";
import { decode, flacTags, isSameAudio } from "../support/witness.ts";

const pathOf = (mirror, number) => mirror.path("tracks", ALBUM_FOLDER, `${number}. Piece ${number}.flac`);
const audioOf = async (mirror) =>
  concat(...(await Promise.all(mirror.files().map((name) => decode(mirror.path("tracks", name))))));

async function sliced(plays, ...flags) {
  const mirror = await openMirror(plays);
  return Object.assign(mirror, { report: await mirror.slice(...flags) });
}

test.concurrent("a doubt that a later night has settled is no longer offered, also to an old tab", async () => {
  using mirror = await sliced([1, doubt(2), 3]);
  await using desk = await mirror.serve();
  const stale = desk.item(2);
  mirror.addNight([2]);
  await mirror.slice();
  const before = mirror.digests();
  expect(await desk.decide(stale, "accept")).toMatchObject({ isRefused: true });
  expect([mirror.digests(), desk.item(2).state]).toEqual([before, "have"]);
});

test.concurrent("a shared cut that moves by a second, past a short silence, moves in both files", async () => {
  using mirror = await sliced([1, { number: 2, audio: concat(silence(0.012, RATE), piece(2)) }, 3]);
  await using desk = await mirror.serve();
  const before = await audioOf(mirror);
  const { message } = await desk.decide(desk.item(2), "accept", { startFrame: desk.item(2).cut.startFrame + RATE });
  expect([message, isSameAudio(await audioOf(mirror), before)]).toEqual(["Saved Piece 2 and Piece 1.", true]);
});

test.concurrent("a start that moves into a neighbour trims that one, and the cue sheet stays in order", async () => {
  using mirror = await sliced([1, doubt(2, { byHand: true }), 3], "--cue");
  await using desk = await mirror.serve();
  const startFrame = desk.item(2).cut.before.frame - 2000;
  await desk.decide(desk.item(2), "accept", { startFrame });
  expect(desk.item(1).cut.endFrame).toBe(startFrame);
  expect((await decode(pathOf(mirror, 1))).length / 2).toBe(startFrame - desk.item(1).cut.startFrame);
  const times = readFileSync(mirror.path(mirror.report.listings[0]), "utf8").match(/\d\d:\d\d:\d\d$/gm);
  expect(times).toEqual(times.toSorted());
});

test.concurrent("an accepted doubt gives the album the gain of a fresh cut, and undo restores every byte after a restart", async () => {
  using mirror = await sliced([1, doubt(2, { audio: piece(2, { level: 0.9 }) }), 3], "--replaygain");
  const before = mirror.digests();
  const gains = () =>
    Promise.all([1, 2, 3].map(async (number) => (await flacTags(pathOf(mirror, number))).REPLAYGAIN_ALBUM_GAIN));
  {
    await using desk = await mirror.serve();
    await desk.decide(desk.item(2), "accept");
  }
  const accepted = await gains();
  await mirror.slice("--replaygain", "--force", "--dry-run");
  await using desk = await mirror.serve();
  expect((await desk.undo()).message).toBe("Took back saving Piece 2.");
  expect(mirror.digests()).toEqual(before);
  await desk.decide(desk.item(2), "accept");
  rmSync(mirror.path("tracks/Album - First Artist"), { recursive: true });
  await mirror.slice("--replaygain");
  expect([await gains(), new Set(accepted).size]).toEqual([accepted, 1]);
});

test.concurrent("after --margin, saving one cut changes only that cut, also under --force", async () => {
  using mirror = await sliced([1, 2, 3], "--margin", "0.2");
  await using desk = await mirror.serve();
  const frames = ({ tracks }) => tracks.flatMap(({ startFrame, endFrame }) => [startFrame, endFrame]);
  const expected = frames(mirror.report).map((frame, index) => frame + (index === 1 || index === 2 ? 100 : 0));
  await desk.decide(desk.item(2), "accept", { startFrame: expected[2] });
  expect([1, 2, 3].flatMap((number) => [desk.item(number).cut.startFrame, desk.item(number).cut.endFrame])).toEqual(
    expected,
  );
  expect(frames(await mirror.slice("--margin", "0.2", "--force"))).toEqual(expected);
});

test.concurrent("a start that has moved by 21 s is still that play's, and is undone", async () => {
  using mirror = await sliced([{ number: 1, audio: piece(1, { rate: 5 * RATE }) }, 2]);
  await using desk = await mirror.serve();
  const before = mirror.digests();
  await desk.decide(desk.item(1), "accept", { startFrame: desk.item(1).cut.startFrame + 21 * RATE });
  expect(mirror.digests()).not.toEqual(before);
  await desk.undo();
  expect(mirror.digests()).toEqual(before);
});

test.concurrent("the user's tags, and the Web API's, outlast a recut with the API gone", async () => {
  using mirror = await sliced([1, 2]);
  await output(["metaflac", "--set-tag=GENRE=Jazz", pathOf(mirror, 1)]);
  const before = await Promise.all([1, 2].map((number) => flacTags(pathOf(mirror, number))));
  mirror.api.stop();
  rmSync(mirror.path(".cache/record-slice/spotify-1"), { recursive: true });
  await using desk = await mirror.serve();
  expect((await desk.decide(desk.item(2), "accept", { startFrame: desk.item(2).cut.startFrame - 50 })).message).toBe(
    "Saved Piece 2 and Piece 1.",
  );
  expect(await Promise.all([1, 2].map((number) => flacTags(pathOf(mirror, number))))).toEqual(before);
  expect(before[0]).toMatchObject({ GENRE: "Jazz", LABEL: "Label" });
});

test.concurrent("a track in two formats has one row, and both files go when it is rejected", async () => {
  using mirror = await sliced([1, 2]);
  await mirror.slice("--format", "mp3", "--force");
  await using desk = await mirror.serve();
  expect([mirror.files().length, desk.view.items.length]).toEqual([4, 2]);
  await desk.decide(desk.item(1), "reject");
  expect(Object.keys(mirror.digests())).toEqual(
    ["flac", "mp3"].map((format) => `${ALBUM_FOLDER}/2. Piece 2.${format}`),
  );
});

test.concurrent("a library that only review is given stays the target, and keeps its whole playlist", async () => {
  using mirror = await sliced([1, doubt(2), 3], "--playlist");
  mkdirSync(mirror.path("lib"));
  await using desk = await mirror.serve("-c", "lib");
  await desk.promote();
  await desk.decide(desk.item(2), "accept");
  expect((await desk.promote()).message).toBe("Moved 1 track to lib.");
  const playlists = filesIn(mirror.path("lib"), "*.m3u8").map((name) =>
    readFileSync(mirror.path("lib", name), "utf8").match(/Piece \d\.flac/g),
  );
  expect(playlists).toEqual([["Piece 1.flac", "Piece 2.flac", "Piece 3.flac"]]);
});

test.concurrent("a second tab, or a second key press, cannot take back a move unseen", async () => {
  using mirror = await sliced([1, 2]);
  await using desk = await mirror.serve();
  const shown = desk.item(1);
  await desk.decide(shown, "accept", { startFrame: shown.cut.startFrame + 10 });
  expect(await desk.decide(shown, "accept", { endFrame: shown.cut.endFrame - 10 })).toMatchObject({ isRefused: true });
  expect(desk.item(1).cut).toMatchObject({ startFrame: shown.cut.startFrame + 10, endFrame: shown.cut.endFrame });
});

test.concurrent("a track can be given up, or asked for again although the library has it", async () => {
  using mirror = await openMirror([1, doubt(2)]);
  mkdirSync(mirror.path("lib"));
  await mirror.command("--promote", "-c", "lib");
  await using desk = await mirror.serve();
  await desk.decide(desk.item(2), "give-up");
  await desk.decide(desk.item(1), "again");
  expect([await mirror.states(), mirror.files("lib").length]).toEqual([{ "Piece 1": "missing" }, 1]);
  expect(mirror.missingText()).toMatch(/^[^\n]*Piece 1: You asked for it again.\n$/);
});
