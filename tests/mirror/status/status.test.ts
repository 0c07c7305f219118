// What the user is told, and slice verify.

import { expect, test } from "bun:test";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { damage, doubt, MINE, mine, openMirror, skipped, track, withLists } from "../../support/mirror.ts";
import { filesIn, RECORD, SLICE, WITH_MOUNTS } from "../../support/run.ts";
import { CREDENTIALS } from "../../support/spotify-api.ts";

const liked = (count) => ({ liked: { tracks: Array.from({ length: count }, (_, at) => track(at + 1)) } });
const causesOf = async (mirror) => (await mirror.status()).concerns.map(({ cause }) => cause);
const checked = (mirror) => mirror.command("status", "--check");

test.concurrent.each([
  ["is torn", '{"version":1,"nig', "is damaged. Move it away"],
  ["is from a later release", '{"version":2}', "has version 2, from a newer record. Update this one."],
])("a .mirror.json that %s stops the night with its remedy, and stays as it is", async (_, content, message) => {
  using mirror = await withLists(liked(1), [1]);
  writeFileSync(mirror.path(".mirror.json"), content);
  const { code, stderr } = await mirror.record("--want", "liked", "-c", "lib");
  expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
  expect(readFileSync(mirror.path(".mirror.json"), "utf8")).toBe(content);
});

test.concurrent("an ended login is told until there is a new one", async () => {
  using mirror = await withLists(liked(1), [1]);
  await mirror.week();
  await mirror.record("--want", "liked", "-c", "lib");
  mirror.api.refreshToken = "new";
  await mirror.record("--want", "liked", "-c", "lib");
  expect([(await checked(mirror)).code, mirror.view().warnings]).toEqual([
    1,
    [expect.stringContaining("Run login again")],
  ]);
  writeFileSync(mirror.configPath, JSON.stringify({ ...CREDENTIALS, refreshToken: "new" }));
  expect((await checked(mirror)).code).toBe(0);
});

test.concurrent("a client that is set to mono is named by record and by status", async () => {
  using mirror = await withLists(liked(1), [1]);
  const right = [
    "automix=false",
    "normalize_v2=false",
    "allow_downgrade=false",
    "play_bitrate_non_metered_enumeration=4",
  ];
  const prefs = [...right, "downmixer_v2=true"].map((line) => `audio.${line}\n`).join("");
  await Bun.write(mirror.path(".config/spotify/Users/me-user/prefs"), prefs);
  expect((await mirror.record("--want", "liked")).stderr).toMatch(/In the client, turn off mono audio\.\n/);
  expect(await causesOf(mirror)).toEqual(["client-settings"]);
});

test.concurrent("the plan says when the disk is full, and status that it cannot hold a night", async () => {
  using mirror = await withLists(liked(100));
  const flags = "--want liked -d disk";
  const script = `mkdir disk; mount -t tmpfs -o size=3g none disk; "$0" ${flags} --duration 1h --dry-run; "$1" status ${flags} --check; echo $?`;
  const { stdout } = await mirror.run([...WITH_MOUNTS, "sh", "-c", script, RECORD, SLICE]);
  expect(stdout).toMatch(/will take 14\.3 GB\. The disk has 3\.2 GB free, and is full on night 3 unless slice/);
  expect(stdout).toMatch(/Warning: The disk .* too little for a night\. Free some space, as slice.*\n1\n$/s);
});

test.concurrent("the remedy for a listed track is the next night's", async () => {
  using mirror = await withLists(liked(2), [{ number: 1, heard: skipped }, 2]);
  for (const command of [["status"], []]) {
    const { stdout } = await mirror.command(...command, "--want", "liked");
    expect([stdout.includes("The next night records it again."), stdout.includes("Record it")]).toEqual([true, false]);
  }
});

test.concurrent("slice --quiet prints only what is wrong", async () => {
  using mirror = await openMirror([1, { number: 2, heard: skipped }, 3]);
  mkdirSync(mirror.path("lib"));
  for (const _ of [1, 2]) expect(await mirror.week("--quiet")).toEqual({ code: 0, stdout: "", stderr: "" });
  mirror.unmount();
  mirror.addNight([4]);
  expect(await mirror.week("--quiet")).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("mounted"),
  });
});

test.concurrent("verify finds a file that has rotted, which stays until its successor is promoted", async () => {
  using mirror = await openMirror([1, 2]);
  await mirror.week();
  expect(await mirror.command("verify")).toMatchObject({ code: 0, stdout: "Read 2 files: 2 whole.\n" });
  const [name] = mirror.files("lib");
  const good = readFileSync(mirror.path("lib", name));
  damage(mirror.path("lib", name));
  const before = mirror.digests("lib");
  const { code, stdout } = await mirror.command("verify", "--json");
  expect([code, JSON.parse(stdout)]).toMatchObject([
    1,
    { counts: { whole: 1, damaged: 1 }, files: [{ title: "Piece 1" }] },
  ]);
  rmSync(mirror.path(".cache/record-slice/index-2"), { recursive: true });
  expect(await mirror.states()).toEqual({ "Piece 1": "missing", "Piece 2": "have" });
  mirror.addNight([1]);
  await mirror.slice("-c", "lib");
  expect(mirror.digests("lib")).toEqual(before);
  await mirror.week();
  expect([
    readFileSync(mirror.path("lib", name)).equals(good),
    filesIn(mirror.path("tracks/_review/.rejected")),
  ]).toEqual([true, [name]]);
  expect(await mirror.command("verify", "--quiet")).toEqual({ code: 0, stdout: "", stderr: "" });
});

test.concurrent("status does not say that nothing is left while a list cannot be read", async () => {
  using mirror = await withLists(liked(1), [1]);
  const { code, stdout } = await mirror.command("status", "--want", "gone.m3u", "-d", "elsewhere");
  expect([code, stdout]).toEqual([1, expect.not.stringContaining("Nothing is left")]);
});

test.concurrent("status says what comes next for each track", async () => {
  using mirror = await withLists(mine(...[1, 2, 3, 4, 5].map((number) => track(number))), [1]);
  await mirror.command("--promote", "-c", "lib");
  mirror.addNight([2, doubt(3)]);
  await mirror.slice("-c", "lib");
  mirror.addNight([4]);
  const { tracks } = await mirror.status(...MINE);
  expect(tracks.map(({ next }) => next)).toEqual(["nothing", "promote", "decide", "cut", "record"]);
});

test.concurrent("a grey track needs nothing, and one that was given up shows as that", async () => {
  using mirror = await withLists(mine(track(1), track(2, { isWithdrawn: true })), [1]);
  await mirror.slice();
  await mirror.record(...MINE);
  expect((await mirror.command("status")).stdout).toMatch(/Unavailable, and recorded if they come back:\n.*Piece 2/);
  await mirror.decide(2, "give-up");
  mirror.api.lists.mine.tracks[1].isWithdrawn = false;
  expect((await mirror.command("status", ...MINE)).stdout).toMatch(/Given up, .*:\n.*Piece 2/);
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
