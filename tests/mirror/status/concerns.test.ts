// A run has failed unless it noted its success, and each concern goes when its cause has.

import { expect, test } from "bun:test";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { ageRuns, damage, nameOf, track, withLists } from "../../support/mirror.ts";
import { AS_USER, copyOut, output, RECORD, SLICE } from "../../support/run.ts";
import { apiError } from "../../support/spotify-api.ts";

const NIGHTLY = [SLICE, "--quiet", "--promote", "--clean"];
const COMMANDS = { night: [RECORD, "--quiet"], slice: NIGHTLY, verify: [SLICE, "verify", "--quiet"] };

/** A mirror that has all of its list, and whose scheduled commands have each run once. */
async function healthy(count = 1) {
  const numbers = Array.from({ length: count }, (_, at) => at + 1);
  const mirror = await withLists({ liked: { tracks: numbers.map((number) => track(number)) } }, numbers);
  mkdirSync(mirror.path("lib"));
  await Bun.write(
    mirror.path(".config/record-slice/settings.toml"),
    'want = ["liked"]\ncontent = ["lib"]\nnotify = false\n',
  );
  for (const command of Object.values(COMMANDS)) await mirror.run(command);
  return Object.assign(mirror, {
    /** The causes of the concerns, which --check must agree with. */
    async causes() {
      const { code, stdout } = await mirror.command("status", "--json", "--check");
      const causes = JSON.parse(stdout).concerns.map(({ cause }) => cause);
      expect(code).toBe(Number(causes.length > 0));
      return causes;
    },
    wait: (days) => ageRuns([mirror.folder], days),
  });
}

const injecting = (calls, what) => ["strace", "-f", "-o", "/dev/null", "-e", `inject=${calls}:${what}`];

test.concurrent.each(Object.keys(COMMANDS))(
  "a %s that is killed is a concern until the next one succeeds",
  async (kind) => {
    using mirror = await healthy();
    expect(await mirror.causes()).toEqual([]);
    await mirror.run([...injecting("getdents64", "signal=KILL:when=1"), ...COMMANDS[kind]]);
    expect(await mirror.causes()).toEqual([`${kind}-failed`]);
    await mirror.run(COMMANDS[kind]);
    expect([await mirror.causes(), mirror.view().warnings]).toEqual([[], []]);
  },
);

test.concurrent("a run that is under way is no concern", async () => {
  using mirror = await healthy();
  let causes = null;
  await mirror.interrupted("getdents64", 1, ["verify", "--quiet"], async () => (causes = await mirror.causes()));
  expect(causes).toEqual([]);
});

test.concurrent("a nightly slice that fails on a read-only library is in status and on the page, with its cause", async () => {
  using mirror = await healthy();
  mirror.addNight([2]);
  await output(["chmod", "-R", "a+rwX", mirror.folder]);
  await output(["chmod", "-R", "a-w", mirror.path("lib")]);
  expect((await mirror.run([...AS_USER, copyOut(SLICE), ...NIGHTLY.slice(1)])).code).toBe(1);
  expect([await mirror.causes(), mirror.view().warnings]).toEqual([
    ["slice-failed"],
    [expect.stringContaining("permission denied")],
  ]);
  await output(["chmod", "-R", "a+w", mirror.path("lib")]);
  await mirror.run(NIGHTLY);
  expect([await mirror.causes(), mirror.view().warnings]).toEqual([[], []]);
});

test.concurrent("with the library away, verify reads nothing and fails, and the next good night makes it up", async () => {
  using mirror = await healthy();
  mirror.unmount();
  expect(await mirror.command("verify")).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("Nothing was verified"),
  });
  rmSync(mirror.path(".cache"), { recursive: true });
  expect(await mirror.causes()).toEqual(["verify-failed", "library-away"]);
  renameSync(mirror.path("unmounted"), mirror.path("lib"));
  await mirror.run(NIGHTLY);
  expect(await mirror.causes()).toEqual([]);
});

test.concurrent("nights may stop for three days while tracks are missing, and for longer while none is", async () => {
  using mirror = await healthy();
  mirror.wait(2.9);
  mirror.api.lists.liked.tracks.unshift(track(2));
  expect(await mirror.causes()).toEqual([]);
  mirror.wait(0.2);
  expect(await mirror.causes()).toEqual(["nights-stopped"]);
  mirror.api.lists.liked.tracks.shift();
  expect(await mirror.causes()).toEqual([]);
});

test.concurrent("the nightly slice may stop for three days while tracks wait for it, and verify for ten", async () => {
  using mirror = await healthy();
  mirror.addNight([2]);
  for (const [days, causes] of [
    [2.9, []],
    [0.2, ["slice-stopped"]],
    [6.8, ["slice-stopped"]],
    [0.2, ["slice-stopped", "verify-stopped"]],
  ]) {
    mirror.wait(days);
    expect(await mirror.causes()).toEqual(causes);
  }
  await mirror.run(NIGHTLY);
  expect(await mirror.causes()).toEqual([]);
});

test.concurrent("a list that cannot be read is a concern, and keeps its place on the page", async () => {
  using mirror = await healthy();
  mirror.api.intercept = (path) => path.endsWith("/me/tracks") && new Response("Premium is required", { status: 403 });
  await mirror.run(COMMANDS.night);
  await mirror.run(NIGHTLY);
  expect([await mirror.causes(), mirror.view().warnings]).toEqual([
    ["list-unread"],
    [expect.stringContaining("Liked Songs")],
  ]);
  mirror.api.intercept = (path) => path.includes("gone") && apiError(500);
  await mirror.run(COMMANDS.night);
  expect([await mirror.causes(), mirror.view().warnings]).toEqual([[], []]);
  await mirror.run([RECORD, "--want", "liked", "--want", "gone.m3u"]);
  expect(mirror.view().lists.map(({ text }) => text)).toEqual([
    "1 of 1",
    expect.stringMatching(/^0 of 0; Cannot list .*does not exist/),
  ]);
});

test.concurrent.each([
  ["grey", (one) => ({ ...one, isWithdrawn: true })],
  ["a null", () => null],
  ["a blank name", (one) => ({ ...one, title: "", artists: [] })],
])("a track that is had and comes back as %s is named as rescued, and keeps its place", async (_, withdrawn) => {
  using mirror = await healthy(3);
  const { tracks } = mirror.api.lists.liked;
  tracks[1] = withdrawn(tracks[1]);
  rmSync(mirror.path(".cache/record-slice/pages-1"), { recursive: true });
  const titlesIn = (name) => readFileSync(mirror.path(`lib/${name}.m3u8`), "utf8").match(/(?<= - )Piece \d$/gm);
  for (const _ of [1, 2]) await mirror.run(COMMANDS.night);
  expect((await mirror.status()).tracks.map(({ title, rescued }) => [title, rescued])).toEqual([
    ["Piece 1", undefined],
    ["Piece 2", true],
    ["Piece 3", undefined],
  ]);
  expect((await mirror.command("status")).stdout).toMatch(/Rescued.*\n {2}First Artist - Piece 2\n/);
  expect([titlesIn("Liked Songs"), titlesIn("Rescued"), await mirror.causes()]).toEqual([
    ["Piece 1", "Piece 2", "Piece 3"],
    ["Piece 2"],
    [],
  ]);

  damage(mirror.path("lib", nameOf(2)));
  await mirror.run(COMMANDS.verify);
  expect([await mirror.causes(), mirror.view().warnings]).toEqual([
    ["track-lost"],
    [expect.stringContaining("Piece 2.flac is damaged")],
  ]);
  expect(existsSync(mirror.path("lib/Rescued.m3u8"))).toBe(false);
});

test.concurrent("a track that is added to a list is recorded before the backlog, also on a later night", async () => {
  const lists = { liked: { tracks: [track(1), track(2)] }, mine: { name: "Mine", tracks: [track(3)] } };
  using mirror = await withLists(lists);
  const flags = ["--want", "liked", "--want", "spotify:playlist:mine"];
  await mirror.record(...flags);
  lists.mine.tracks.push(track(4));
  expect((await mirror.plan(...flags)).numbers).toEqual([4, 1, 2, 3]);
  await mirror.record(...flags);
  expect((await mirror.plan(...flags)).numbers).toEqual([4, 1, 2, 3]);
});

test.concurrent("a short trial does not set the length of the nights", async () => {
  using mirror = await withLists({ liked: { tracks: Array.from({ length: 100 }, (_, at) => track(at + 1)) } });
  const nightsLeft = async (...flags) => (await mirror.record(...flags)) && (await mirror.status()).lists[0].nightsLeft;
  expect(await nightsLeft("--want", "liked", "--duration", "2m")).toBe(2);
  writeFileSync(mirror.path("mine.toml"), 'want = ["liked"]\nbetween = "01:00-02:00"\n');
  expect(await nightsLeft("--settings", "mine.toml", "--no-between", "--duration", "5h")).toBe(12);
});

test.concurrent("how the last night ended is taken over from an earlier release", async () => {
  using mirror = await withLists({ liked: { tracks: [track(1)] } });
  const failure = { startUnixSec: 1.79e9, reason: "The player quit." };
  writeFileSync(mirror.path(".mirror.json"), JSON.stringify({ version: 1, night: 1, lists: [], tries: {}, failure }));
  expect((await mirror.status()).concerns).toEqual([
    { cause: "night-failed", text: "The last night failed: The player quit." },
  ]);
});
