// Every command takes a track's identity, its state and its next action from one place.

import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { doubt, openMirror, piece, RATE, serve, skipped, track, withLists } from "../support/mirror.ts";
import { concat } from "../support/signals.ts";
import { ALBUM_FOLDER } from "../support/studio.ts";
import { spotifyId } from "../support/synthetic.ts";
import { decode, isSameAudio } from "../support/witness.ts";

const MINE = ["--want", "spotify:playlist:mine"];
const nameOf = (number, format = "flac") => `${ALBUM_FOLDER}/${number}. Piece ${number}.${format}`;
const mine = (...tracks) => ({ mine: { name: "Mine", tracks } });
const cutsOf = (desk, ...numbers) =>
  numbers.flatMap((number) => [desk.item(number).cut.startFrame, desk.item(number).cut.endFrame]);

test.concurrent("status says what comes next for each track", async () => {
  using mirror = await withLists(mine(...[1, 2, 3, 4, 5].map((number) => track(number))), [1]);
  await mirror.command("--promote", "-c", "lib");
  mirror.addNight([2, doubt(3)]);
  await mirror.slice("-c", "lib");
  mirror.addNight([4]);
  const { tracks } = await mirror.status(...MINE);
  expect(tracks.map(({ next }) => next)).toEqual(["nothing", "promote", "decide", "cut", "record"]);
});

test.concurrent("an old id and the one that it is relinked to are one track", async () => {
  const old = track(7, { title: "Piece 1", relinkedId: spotifyId(1), isrc: "XXB010100007" });
  using mirror = await withLists(mine(old, track(1)), [1]);
  await mirror.slice();
  expect([(await mirror.status(...MINE)).lists[0].text, (await mirror.plan(...MINE)).numbers]).toEqual(["1 of 1", []]);
});

test.concurrent("an album that comes back under new ids is had, but not another recording in its place", async () => {
  const again = (number, more) => track(number, { id: spotifyId(10 + number), lengthMs: 6000, ...more });
  const reissue = [again(1), again(2, { title: "Piece Two" }), again(3, { isrc: "XXB010100003" })];
  using mirror = await withLists(mine(...reissue), [1, 2, 3]);
  await mirror.week();
  for (const more of [[], ["-o", "fresh"]])
    expect((await mirror.plan(...MINE, "-c", "lib", ...more)).numbers).toEqual([13]);
});

test.concurrent("the retake of a library track takes its place, also in another format", async () => {
  using mirror = await withLists(mine(track(1)), [{ number: 1, audio: piece(8) }]);
  await mirror.week("--format", "mp3");
  await mirror.record(...MINE, "-c", "lib");
  await mirror.decide(1, "again");
  mirror.addNight([1]);
  await mirror.slice("-c", "lib");
  expect((await mirror.status()).next).toStartWith("slice promote");
  await using desk = await mirror.serve();
  expect(desk.item(1).isReady).toBe(true);
  await desk.promote();
  expect([mirror.files("lib"), readFileSync(mirror.path("lib/Mine.m3u8"), "utf8")]).toEqual([
    [nameOf(1)],
    expect.stringContaining(nameOf(1)),
  ]);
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

test.concurrent("a doubt that is accepted after --margin meets its neighbours", async () => {
  using mirror = await openMirror([1, doubt(2), 3]);
  await mirror.slice("--margin", "0.2");
  await using desk = await mirror.serve();
  await desk.decide(desk.item(2), "accept");
  const [, firstEnd, start, end, lastStart] = cutsOf(desk, 1, 2, 3);
  expect([start, end]).toEqual([firstEnd, lastStart]);
});

test.concurrent.each([1, 2, 3, 4])(
  "a cut that is saved is all or nothing, after a kill at rename %d",
  async (count) => {
    using mirror = await openMirror([1, 2, 3]);
    await mirror.slice();
    const audio = async () =>
      concat(...(await Promise.all(mirror.files().map((n) => decode(mirror.path("tracks", n))))));
    const before = await audio();
    const killer = ["strace", "-f", "-o", "/dev/null", "-e", `inject=rename,renameat:signal=KILL:when=${count}`];
    const doomed = await serve({ start: (command) => mirror.start([...killer, ...command]) }, []);
    const { startFrame, endFrame } = doomed.item(2).cut;
    const moved = { startFrame: startFrame + 900, endFrame: endFrame - 900 };
    await expect(doomed.decide(doomed.item(2), "accept", moved)).rejects.toThrow();
    await using desk = await mirror.serve();
    expect(isSameAudio(await audio(), before)).toBe(true);
    const lengthOf = ({ startFrame: from, endFrame: to }) => 2 * (to - from);
    expect((await decode(mirror.path("tracks", nameOf(2)))).length).toBe(lengthOf(desk.item(2).cut));
  },
);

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

test.concurrent("a grey track needs nothing, and one that was given up shows as that", async () => {
  using mirror = await withLists(mine(track(1), track(2, { isWithdrawn: true })), [1]);
  await mirror.slice();
  await mirror.record(...MINE);
  expect((await mirror.command("status")).stdout).toMatch(/unavailable .*Piece 2.*Nothing is needed/);
  await mirror.decide(2, "give-up");
  mirror.api.lists.mine.tracks[1].isWithdrawn = false;
  expect((await mirror.command("status", ...MINE)).stdout).toMatch(/given up .*Piece 2/);
});

test.concurrent("what a night gave stays, whatever becomes of its tracks", async () => {
  using mirror = await openMirror([1, 2, { number: 3, heard: skipped }, 4]);
  await mirror.command("--promote", "-c", "lib");
  await mirror.decide(1, "again");
  for (const args of [
    ["-c", "lib"],
    ["clean", "--yes"],
  ]) {
    await mirror.command(...args);
    expect((await mirror.status()).lastNight).toMatchObject({ whole: 3, missing: 1 });
  }
});

test.concurrent("a list that was played through keeps what it showed, while another is recorded", async () => {
  using mirror = await withLists({ ...mine(track(1)), theirs: { name: "Theirs", tracks: [], isSpotifys: true } }, [1]);
  await mirror.slice();
  const shown = { link: `spotify:track:${spotifyId(2)}` };
  const theirs = { source: "spotify:playlist:theirs", name: "Theirs", tracks: [shown], seenUnixSec: 1, unlisted: {} };
  writeFileSync(mirror.path(".mirror.json"), JSON.stringify({ version: 1, night: 1, lists: [theirs], tries: {} }));
  await mirror.record(...MINE);
  expect((await mirror.plan("--want", theirs.source)).numbers).toEqual([2]);
});
