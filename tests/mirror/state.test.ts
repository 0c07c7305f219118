import { expect, test } from "bun:test";
import { mkdirSync, readFileSync, renameSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  holders,
  holed,
  MINE,
  mine,
  nameOf,
  openMirror,
  piece,
  RATE,
  serve,
  skipped,
  track,
  withLists,
} from "../support/mirror.ts";
import { SLICE, WITH_MOUNTS } from "../support/run.ts";
import { concat, part, song, tune } from "../support/signals.ts";
import { ALBUM_FOLDER } from "../support/studio.ts";
import { spotifyId } from "../support/synthetic.ts";
import { decode, encode, isSameAudio } from "../support/witness.ts";

const spoiled = (number) => ({ number, heard: skipped });

test.concurrent("a track has one state, however many nights played it, and it follows the files", async () => {
  using mirror = await openMirror(
    [1, spoiled(2), { number: 3, heard: holed }, spoiled(4), 5],
    [spoiled(2), 1],
    [2, spoiled(4), 5],
  );
  const states = async () => Object.values(await mirror.states());
  expect(await states()).toEqual(["recorded", "recorded", "doubtful", "missing", "recorded"]);
  await mirror.slice();
  expect(await states()).toEqual(["have", "have", "doubtful", "missing", "have"]);
  expect(
    mirror
      .view()
      .items.map(({ title, state }) => `${title} ${state}`)
      .sort(),
  ).toEqual(Object.entries(await mirror.states()).map((pair) => pair.join(" ")));
  renameSync(mirror.path("tracks", mirror.files()[0]), mirror.path("tracks/mine.flac"));
  rmSync(mirror.path("tracks", mirror.files()[0]));
  expect(await states()).toEqual(["have", "recorded", "doubtful", "missing", "have"]);
  expect((await mirror.command("status")).stdout).toMatch(
    /^5 tracks wanted: 2 have, 1 recorded, 1 doubtful, 0 unavailable, 1 missing.\nLast night.*\nOn disk: 3 recordings.*\nNext: slice\n/,
  );
});

test.concurrent("missing and rejected tracks stay missing after clean, with title and reason", async () => {
  using mirror = await openMirror([1, spoiled(2), 3]);
  await mirror.slice();
  {
    await using desk = await mirror.serve();
    await desk.decide(desk.item(3), "reject");
  }
  expect((await mirror.command("clean", "--yes")).stdout).toContain("Deleted 1 recording");
  expect(await mirror.states()).toEqual({ "Piece 1": "have", "Piece 2": "missing", "Piece 3": "missing" });
  expect(mirror.missingText()).toMatch(/Piece 2: It was skipped.*\n.*Piece 3: You rejected/);
  expect(mirror.view().items.filter(({ state }) => state === "missing")).toHaveLength(2);
});

test.concurrent("a track that does not fit on the disk is recorded, and waits", async () => {
  using mirror = await openMirror([1]);
  mkdirSync(mirror.path("tracks"));
  const script = 'mount -t tmpfs -o size=64k none tracks; "$0"; "$0" status';
  const { stdout } = await mirror.run([...WITH_MOUNTS, "sh", "-c", script, SLICE]);
  expect(stdout).toContain("0 have, 1 recorded");
  expect(stdout).not.toMatch(/To record|record --queue/);
});

test.concurrent("a track that record passed over is not wanted, and the printed command has -d", async () => {
  using mirror = await openMirror();
  const night = mirror.addNight([1, spoiled(2), spoiled(3), 4], {
    more: [{ type: "skip", frame: 9.5 * RATE, reason: "it is not in the list" }],
  });
  const { missing } = await mirror.slice("-d", `${night}`);
  expect(missing).toMatchObject({ count: 1, command: `record --queue tracks/_review/missing.txt -d ${night}` });
  expect(Object.keys(await mirror.states())).toEqual(["Piece 1", "Piece 3", "Piece 4"]);
});

test.concurrent("a gapless album that is sliced while it grows, and again at its end, has files that meet", async () => {
  const whole = tune(9, 48, { rate: RATE });
  const cuts = [0, 11.7311, 23.1093, 35.3007, 48];
  using mirror = await openMirror();
  const night = mirror.addNight(
    [1, 2, 3, 4].map((number) => ({ number, audio: part(whole, cuts[number - 1], cuts[number], RATE) })),
  );
  const path = join(`${night}`, "session_record.wav");
  const bytes = readFileSync(path);
  truncateSync(path, 32 * RATE * 8);
  const early = (await mirror.slice()).tracks;
  writeFileSync(path, bytes);
  const written = [...early, ...(await mirror.slice()).tracks].filter(({ outcome }) => outcome === "written");
  expect(written.map(({ title }) => title)).toEqual([1, 2, 3, 4].map((number) => `Piece ${number}`));
  expect(written.slice(1).map(({ startFrame }) => startFrame)).toEqual(
    written.slice(0, -1).map(({ endFrame }) => endFrame),
  );
});

test.concurrent("a ledger of a newer version is left alone, with a message", async () => {
  using mirror = await openMirror([1]);
  const [path, content] = [mirror.path("tracks/_review/.ledger.jsonl"), '{"version":99}\n'];
  await Bun.write(path, content);
  expect([(await mirror.command()).stderr, readFileSync(path, "utf8")]).toEqual([
    expect.stringContaining("newer"),
    content,
  ]);
});

test.concurrent("a file with the track's title, artist, album and length is the track, under any name", async () => {
  using mirror = await openMirror([1, 2]);
  const tags = (number, more) => ({ TITLE: `Piece ${number}`, ARTIST: "First Artist", ALBUM: "Album", ...more });
  await encode(mirror.path("lib/a/01.flac"), piece(1), tags(1), RATE);
  await encode(mirror.path("lib/a/02.flac"), piece(2), tags(2, { TRACKNUMBER: 9 }), RATE);
  expect((await mirror.slice("-c", "lib")).outcomes).toEqual(["exists", "written"]);
  expect((await mirror.command("check", "--id", spotifyId(1), "-f", "lib")).stdout).toBe("Already exists.\n");
});

test.concurrent("a spent night gets one line, and stays whole in the JSON", async () => {
  using mirror = await openMirror([1, 2]);
  await mirror.slice();
  mirror.addNight([3]);
  const { stdout } = await mirror.command();
  expect([stdout.includes("Piece 3"), stdout.includes("Piece 1")]).toEqual([true, false]);
  expect((await mirror.slice()).tracks).toHaveLength(3);
});

test.concurrent("one file stands for one of two tracks that are alike", async () => {
  const interludes = [6, 6.8].map((seconds, at) => song(at + 1, seconds, { rate: RATE }));
  using mirror = await openMirror(interludes.map((audio, at) => ({ number: at + 1, title: "Interlude", audio })));
  const tags = { TITLE: "Interlude", ARTIST: "First Artist", ALBUM: "Album" };
  await encode(mirror.path("lib/interlude.flac"), interludes[1], tags, RATE);
  expect((await mirror.slice("-c", "lib")).outcomes).toEqual(["written", "exists"]);
  await mirror.week();
  expect([await holders(mirror, "lib", interludes[0]), mirror.files("lib").length]).toEqual([
    [`${ALBUM_FOLDER}/1. Interlude.flac`],
    2,
  ]);
});

test.concurrent.each([
  ["the week", [], ["--promote", "--clean"]],
  ["clean, if the library has every track", ["--promote"], ["clean", "--yes"]],
])("a disk with no room left is freed by one run of %s", async (_, before, args) => {
  using mirror = await openMirror([1, 2, 3], [4, 5, 6], [7, 8]);
  mkdirSync(mirror.path("lib"));
  const kilobytes = Math.ceil(
    mirror.nights().reduce((sum, name) => sum + statSync(mirror.path(name)).size, 3e6) / 1024,
  );
  const script = `mkdir disk; mount -t tmpfs -o size=${kilobytes}k none disk; mv session-* disk; cd disk; export HOME=$PWD
    cp -r ../.srs .; ${before.length > 0 ? '"$0" --promote -c ../lib' : '"$0" status'} >/dev/null
    cat /dev/zero >filler 2>/dev/null; "$0" "$@" -c ../lib >&2; echo $?; ls`;
  const { stdout, stderr } = await mirror.run([...WITH_MOUNTS, "sh", "-c", script, SLICE, ...args]);
  expect([stdout, mirror.files("lib").length], stderr).toEqual(["0\nfiller\ntracks\n", 8]);
});

test.concurrent("an old id and the one that it is relinked to are one track", async () => {
  const old = track(7, { title: "Piece 1", relinkedId: spotifyId(1), isrc: "XXB010100007" });
  using mirror = await withLists(mine(old, track(1)), [1]);
  await mirror.slice();
  expect([(await mirror.status(...MINE)).lists[0].text, (await mirror.plan(...MINE)).numbers]).toEqual(["1 of 1", []]);
});

test.concurrent.each([1, 2, 3, 4])(
  "a cut that is saved is all or nothing, after a kill at rename %d",
  async (count) => {
    using mirror = await openMirror([1, 2, 3]);
    await mirror.slice();
    const audio = async () =>
      concat(...(await Promise.all(mirror.files().map((n) => decode(mirror.path("tracks", n))))));
    const before = await audio();
    // The server first writes the page, unless that is from this very minute. Without one, that is always its first rename.
    rmSync(mirror.path("tracks/_review/index.html"));
    const killer = ["strace", "-f", "-o", "/dev/null", "-e", `inject=rename,renameat:signal=KILL:when=${count + 1}`];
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
