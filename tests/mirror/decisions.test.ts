import { expect, test } from "bun:test";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { doubt, mine, nameOf, openMirror, piece, RATE, track, withLists } from "../support/mirror.ts";
import { filesIn, output } from "../support/run.ts";
import { concat, silence } from "../support/signals.ts";
import { ALBUM_FOLDER } from "../support/studio.ts";
import { EPOCH } from "../support/synthetic.ts";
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

test.concurrent("an accepted doubt cannot be undone once its recording is gone", async () => {
  using mirror = await openMirror([1, doubt(2), 3]);
  await mirror.slice();
  await using desk = await mirror.serve();
  await desk.decide(desk.item(2), "accept");
  const before = mirror.digests();
  expect((await mirror.command("clean", "--yes")).stdout).toContain("Deleted 1 recording");
  expect([(await desk.undo()).isRefused, mirror.digests(), desk.view.undo]).toEqual([true, before, undefined]);
});

test.concurrent("undo leaves a file that has changed since", async () => {
  using mirror = await openMirror([1, 2]);
  await mirror.slice();
  await using desk = await mirror.serve();
  await desk.decide(desk.item(2), "accept", { endFrame: desk.item(2).cut.endFrame - 500 });
  await output(["metaflac", "--set-tag=GENRE=Jazz", mirror.path("tracks", nameOf(2))]);
  const before = mirror.digests();
  expect([(await desk.undo()).isRefused, mirror.digests()]).toEqual([true, before]);
});

test.concurrent("a recording stays while a decision on it is not carried out yet", async () => {
  using mirror = await openMirror([1]);
  const [{ id, title, playSec }] = (await mirror.slice()).tracks;
  const steps = [[{ startUnixSec: EPOCH, id, title, atSec: playSec, verdict: "rejected" }]];
  writeFileSync(mirror.path("tracks/_review/decisions.json"), JSON.stringify({ version: 1, steps }));
  expect((await mirror.command("clean", "--yes")).stdout).toMatch(/keep .*not carried out yet/);
});

test.concurrent("a rejected file is set aside, and an undo brings it back after clean", async () => {
  using mirror = await openMirror([1, 2]);
  await mirror.slice();
  const before = mirror.digests();
  await mirror.decide(2, "reject");
  await mirror.command("clean", "--yes");
  await using desk = await mirror.serve();
  await desk.undo();
  expect([mirror.nights(), mirror.digests()]).toEqual([[], before]);
});

test.concurrent("when a play is rejected, another night's gives the file", async () => {
  using mirror = await openMirror([1], [1]);
  await mirror.slice();
  expect((await mirror.decide(1, "reject")).message).toContain("Another play of it was taken");
  expect(Object.keys(mirror.digests())).toEqual([nameOf(1)]);
});

test.concurrent("an accepted doubt is made as its night's other files were", async () => {
  using mirror = await openMirror([1, doubt(2)]);
  await mirror.slice("--format", "mp3", "--template", "all/{title}");
  await mirror.slice();
  await mirror.decide(2, "accept");
  expect(mirror.files()).toEqual(["all/Piece 1.mp3", "all/Piece 2.mp3"]);
});

test.concurrent("--only with --start replaces the track's file in the format that it has", async () => {
  using mirror = await openMirror([1]);
  const [{ startSec }] = (await mirror.slice("--format", "mp3")).tracks;
  await mirror.slice("--only", "Piece 1", "--start", `${startSec + 2}`);
  const seconds = (await decode(mirror.path("tracks", nameOf(1, "mp3")))).length / 2 / RATE;
  expect([mirror.files(), Math.round(seconds)]).toEqual([[nameOf(1, "mp3")], 4]);
});

test.concurrent("a rejected track that is accepted again meets the neighbour that was moved into it", async () => {
  using mirror = await openMirror([1, 2]);
  await mirror.slice();
  const audio = async () => concat(...(await Promise.all([1, 2].map((n) => decode(mirror.path("tracks", nameOf(n)))))));
  const before = await audio();
  await using desk = await mirror.serve();
  await desk.decide(desk.item(2), "reject");
  await desk.decide(desk.item(1), "accept", { endFrame: desk.item(1).cut.endFrame + RATE });
  await desk.decide(desk.item(2), "accept");
  expect(isSameAudio(await audio(), before)).toBe(true);
});

const cutsOf = (desk, ...numbers) =>
  numbers.flatMap((number) => [desk.item(number).cut.startFrame, desk.item(number).cut.endFrame]);

test.concurrent("a doubt that is accepted after --margin meets its neighbours", async () => {
  using mirror = await openMirror([1, doubt(2), 3]);
  await mirror.slice("--margin", "0.2");
  await using desk = await mirror.serve();
  await desk.decide(desk.item(2), "accept");
  const [, firstEnd, start, end, lastStart] = cutsOf(desk, 1, 2, 3);
  expect([start, end]).toEqual([firstEnd, lastStart]);
});

test.concurrent("the page offers a doubt that no list wants, and has the numbers of status", async () => {
  using mirror = await withLists(mine(track(1), track(5)), [1, doubt(2)]);
  await Bun.write(mirror.path(".config/record-slice/settings.toml"), 'want = ["spotify:playlist:mine"]\n');
  await mirror.slice();
  for (const count of [2, 3]) {
    await using desk = await mirror.serve();
    const { lists } = await mirror.status();
    expect([desk.item(2).actions, desk.view.lists[0].text]).toEqual([
      expect.arrayContaining(["accept"]),
      lists[0].text,
    ]);
    expect(lists[0].counts.wanted).toBe(count);
    mirror.api.lists.mine.tracks.push(track(6));
  }
});
