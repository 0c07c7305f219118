// What is wanted, and the plan that comes of it. No player is needed for that.

import { expect, test } from "bun:test";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { queuedItems } from "../../../lib/record/night/plan.ts";
import { MINE, mine, openMirror, RATE, track, withLists } from "../../support/mirror.ts";
import { filesIn, scratch } from "../../support/run.ts";
import { silence } from "../../support/signals.ts";
import { apiError } from "../../support/spotify-api.ts";
import { spotifyId } from "../../support/synthetic.ts";
import { encode, flacTags } from "../../support/witness.ts";

const tracks = (count) => Array.from({ length: count }, (_, index) => track(index + 1));

test.concurrent("Liked Songs is paged; what is had, recorded or withdrawn is left out of the plan", async () => {
  const liked = { tracks: [...tracks(120), null, track(121, { isWithdrawn: true })] };
  using mirror = await withLists({ liked }, [1, 2]);
  await encode(mirror.path("lib/a.flac"), silence(200, RATE), { spotifyTrackId: spotifyId(3) }, RATE);
  const { stdout, numbers, stderr } = await mirror.plan("--want", "liked", "-c", "lib", "--duration", "2h");
  expect([numbers.length, numbers[0], stderr]).toEqual([117, 4, ""]);
  expect(stdout).toContain(
    "Liked Songs: 1 of 121; 13 hours, about 7 nights left; 2 to be sliced; 1 unavailable; 1 left out",
  );
  expect(existsSync(mirror.path(".mirror.json"))).toBe(false);
});

test.concurrent("the plan counts one play for each track with --no-verify", async () => {
  using mirror = await withLists({ liked: { tracks: tracks(120) } });
  const { stdout } = await mirror.plan("--want", "liked", "--duration", "2h", "--no-verify");
  expect(stdout).toContain("Liked Songs: 0 of 120; 7 hours, about 4 nights left");
});

test.concurrent("a playlist is cached by its snapshot, and neither an outage nor an empty answer empties it", async () => {
  using mirror = await withLists({ mine: { name: "Mine", tracks: tracks(60) } });
  const plan = () => mirror.plan("--want", "https://open.spotify.com/user/me/playlist/mine?si=1");
  await plan();
  mirror.api.requests.length = 0;
  expect([(await plan()).numbers.length, mirror.api.requests.filter((path) => path.startsWith("/v1"))]).toEqual([
    60,
    ["/v1/playlists/mine"],
  ]);
  mirror.api.lists.mine.tracks = [];
  expect(await plan()).toMatchObject({
    code: 0,
    numbers: { length: 60 },
    stderr: expect.stringContaining("It counts as it was on"),
  });
  mirror.api.intercept = (path) => path.startsWith("/v1") && apiError(503);
  expect(await plan()).toMatchObject({ code: 0, numbers: { length: 60 } });
});

test.concurrent("an older login says to log in again, and a playlist of Spotify's own is played through", async () => {
  using mirror = await withLists({
    liked: { tracks: tracks(1) },
    theirs: { name: "Theirs", tracks: tracks(1), isSpotifys: true },
  });
  expect(await mirror.plan("--want", "spotify:playlist:theirs")).toMatchObject({
    stdout: expect.stringContaining("1 list to play through"),
    stderr: "",
  });
  mirror.api.scope = "";
  expect(await mirror.plan("--want", "liked")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("run login again"),
  });
  expect((await mirror.plan("--want", "spotify:playlist:theirs")).stderr).toContain("run login again");
});

test.concurrent.each(["--want", "--queue"])(
  "%s takes links in any form, each once, and names a line that is none",
  async (flag) => {
    using mirror = await withLists({});
    const link = (number, form = "track") => `https://open.spotify.com/${form}/${spotifyId(number)}`;
    await Bun.write(
      mirror.path("links"),
      [`${link(1)}?si=a ${link(2, "embed/track")}`, `${link(1)}?si=b`, "hello", link(3, "intl-de/track")].join("\n"),
    );
    await Bun.write(
      mirror.path("list.csv"),
      `"Track URI","Track Name","Artist Name(s)"\n"spotify:track:${spotifyId(4)}","A, B","C"\n`,
    );
    const { numbers, stderr } = await mirror.plan(flag, "links", flag, "list.csv", "--offline");
    expect([numbers, stderr]).toEqual([
      [1, 2, 3, 4],
      expect.stringMatching(/^.*Line 3 of .*links is no link.*hello\n$/),
    ]);
  },
);

test.concurrent("with nothing to do, record makes no recording; each list has a playlist that follows its files", async () => {
  const mine = { name: "Road: trip", tracks: [track(2), track(1, { isWithdrawn: true })] };
  using mirror = await withLists({ mine }, [1, 2]);
  mkdirSync(mirror.path("lib"));
  await mirror.command("--promote", "--clean", "-c", "lib");
  renameSync(mirror.path("lib", mirror.files("lib")[1]), mirror.path("lib/moved.flac"));
  const { code, stdout } = await mirror.record("--want", "spotify:playlist:mine", "-c", "lib");
  expect([code, stdout, mirror.nights()]).toEqual([0, expect.stringContaining("Nothing to record."), []]);
  expect(readFileSync(mirror.path("lib/Road  trip.m3u8"), "utf8").match(/[^/\n]+\.flac/g)).toEqual([
    "moved.flac",
    "1. Piece 1.flac",
  ]);
  expect((await mirror.command("status")).stdout).toContain(
    "Road: trip: 2 of 2; 1 track that Spotify no longer offers is safe in the mirror",
  );
  expect(await mirror.record("--want", "spotify:playlist:mine", "-c", "lib", "--quiet")).toEqual({
    code: 0,
    stdout: "",
    stderr: "",
  });
});

test.concurrent("record --want names the client's settings that alter the sound, and no others", async () => {
  using mirror = await withLists({ liked: { tracks: tracks(1) } });
  const prefs = mirror.path(".var/app/com.spotify.Client/config/spotify/Users/me-user/prefs");
  await Bun.write(prefs, "audio.automix=false\naudio.equalizer_v2=true\naudio.allow_downgrade=false\n");
  expect((await mirror.plan("--want", "liked")).stderr).toMatch(
    /warning: [^\n]*client, turn off normalisation[^;]*; turn off the equaliser; set the streaming quality/,
  );
  await Bun.write(
    prefs,
    "audio.automix=false\naudio.normalize_v2=false\naudio.allow_downgrade=false\naudio.play_bitrate_enumeration=5\n",
  );
  expect((await mirror.plan("--want", "liked")).stderr).toBe("");
});

/** The requests to the Web API that this makes. */
async function requestsOf({ api }, action) {
  api.requests.length = 0;
  await action();
  return api.requests.filter((path) => path.startsWith("/v1"));
}

test.concurrent("a list's answer serves as its tracks' look-up, and a new like costs one page", async () => {
  const liked = { tracks: tracks(300).map((one) => ({ ...one, lengthMs: undefined })) };
  using mirror = await withLists({ liked });
  await mirror.plan("--want", "liked");
  mirror.addNight([1, 2]);
  expect((await requestsOf(mirror, mirror.slice)).filter((path) => path.includes("tracks/"))).toEqual([]);
  liked.tracks.unshift(track(301));
  expect(await requestsOf(mirror, () => mirror.plan("--want", "liked"))).toHaveLength(1);
  liked.tracks.splice(200, 1, track(302));
  liked.tracks.pop();
  expect((await mirror.plan("--want", "liked")).numbers).toEqual(
    liked.tracks.map(({ number }) => number).filter((n) => n > 2),
  );
});

test.concurrent.each(["liked", "spotify:playlist:liked"])(
  "paging of %s goes on where the quota stopped it",
  async (source) => {
    using mirror = await withLists({ liked: { name: "Liked Songs", tracks: tracks(320) } });
    const days = [];
    for (let day = 0; day < 3; day++) {
      mirror.api.quota = 4;
      const { numbers, stderr, stdout } = await mirror.plan("--want", source);
      days.push([
        numbers.length === 320,
        /Cannot list Liked Songs: the app's quota/.test(stderr),
        stdout.includes("through"),
      ]);
    }
    expect([days[0], days[2]]).toEqual([
      [false, true, false],
      [true, false, false],
    ]);
  },
);

test.concurrent("a playlist that cannot be read is named, and is not played through", async () => {
  using mirror = await withLists({ mine: { name: "Mine", tracks: tracks(2) } });
  const plan = () => mirror.plan("--want", "spotify:playlist:mine");
  const warned = (numbers) => ({
    numbers,
    stdout: expect.not.stringContaining("through"),
    stderr: expect.stringContaining("Cannot list Mine"),
  });
  mirror.api.intercept = (path) => path.endsWith("items") && apiError(503);
  expect(await plan()).toMatchObject(warned([]));
  mirror.api.intercept = undefined;
  await plan();
  mirror.api.lists = {};
  expect(await plan()).toMatchObject(warned([1, 2]));
});

test.concurrent("whether a grey track has come back is asked after a week", async () => {
  const mine = { name: "Mine", tracks: [track(1, { isWithdrawn: true })] };
  using mirror = await withLists({ mine });
  const numbers = async () => (await mirror.plan("--want", "spotify:playlist:mine")).numbers;
  await numbers();
  mine.tracks = [track(1)];
  expect(await numbers()).toEqual([]);
  const path = mirror.path(filesIn(mirror.folder, ".cache/*/pages-1/*")[0]);
  await Bun.write(
    path,
    JSON.stringify({ ...(await Bun.file(path).json()), sinceUnixSec: Date.now() / 1000 - 8 * 86_400 }),
  );
  expect(await numbers()).toEqual([1]);
});

test.concurrent("--want playlists takes each playlist of the account, and counts what it leaves out", async () => {
  const local = { raw: { id: null, is_local: true, name: "Tape", type: "track" } };
  using mirror = await withLists({ a: { name: "A", tracks: [track(1), local] }, b: { name: "B", tracks: [track(2)] } });
  const plan = () => mirror.plan("--want", "playlists");
  expect(await plan()).toMatchObject({
    numbers: [1, 2],
    stdout: expect.stringMatching(/^A: 0 of 1.*1 left out/),
    stderr: "",
  });
  expect(await requestsOf(mirror, plan)).toEqual(["/v1/me/playlists"]);
  mirror.api.lists.c = { name: "C", tracks: [track(3)] };
  expect((await plan()).numbers).toEqual([1, 2, 3]);
  mirror.api.quota = 0;
  expect((await plan()).numbers).toEqual([1, 2, 3]);
});

test.concurrent("--other-releases spares a liked track that the library has elsewhere, but not an album's", async () => {
  const single = (number) => track(number, { id: spotifyId(10 + number), album: "Singles", lengthMs: 6000 });
  using mirror = await withLists({ liked: { tracks: [single(1), single(2), single(3)] } }, [1, 2]);
  await mirror.week();
  mirror.recording.plays.push(single(2));
  const flags = ["--want", "liked", "--want", `spotify:album:${mirror.api.albumIdOf(single(2))}`, "-c", "lib"];
  expect(await mirror.plan(...flags)).toMatchObject({
    numbers: [11, 12, 13],
    stdout: expect.stringContaining("--other-releases would save 1 track"),
  });
  expect((await mirror.plan(...flags, "--other-releases")).numbers).toEqual([12, 13]);
});

test.concurrent("a list that the library has in full gets its playlist on the first run, Ogg FLAC too", async () => {
  using mirror = await withLists({ mine: { name: "Mine", tracks: tracks(1) } });
  await encode(mirror.path("lib/a.oga"), silence(200, RATE), { spotifyTrackId: spotifyId(1) }, RATE);
  expect((await mirror.record("--want", "spotify:playlist:mine", "-c", "lib")).stdout).toContain("Nothing to record");
  expect(readFileSync(mirror.path("lib/Mine.m3u8"), "utf8")).toContain("\na.oga\n");
});

test.concurrent("retag keeps a file's disc and number where the answer is a relinked track's", async () => {
  using mirror = await openMirror([1]);
  await mirror.slice();
  Object.assign(mirror.recording.plays[0], { relinkedId: spotifyId(9), number: 7, disc: 2, artists: ["Renamed"] });
  await mirror.command("retag");
  expect(await flacTags(mirror.path("tracks", mirror.files()[0]))).toMatchObject({
    ARTIST: "Renamed",
    TRACKNUMBER: "1",
    DISCNUMBER: "1",
  });
});

test.concurrent("a playlist that the user has copied stays, and one that the user has edited is kept", async () => {
  using mirror = await withLists({ mine: { name: "Mine", tracks: [track(1), track(2)] } }, [1, 2]);
  await mirror.slice();
  await mirror.record("--want", "spotify:playlist:mine");
  const ours = readFileSync(mirror.path("tracks/Mine.m3u8"), "utf8");
  const edited = `${ours}my song.flac\n`;
  for (const [name, text] of Object.entries({ Copy: ours, Party: edited, Mine: edited }))
    writeFileSync(mirror.path(`tracks/${name}.m3u8`), text);
  await mirror.slice();
  const texts = filesIn(mirror.path("tracks"), "**/*.m3u8").map((name) => [
    name,
    readFileSync(mirror.path("tracks", name), "utf8"),
  ]);
  expect(Object.fromEntries(texts)).toEqual({
    "Copy.m3u8": ours,
    "Party.m3u8": edited,
    "Mine.m3u8": ours,
    "_review/.rejected/Mine.m3u8": edited,
  });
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

test.concurrent("a queued playlist is not played through if Spotify lists it, even with every track withdrawn", async () => {
  const membersOf = async (item) => {
    const api = { get: async (path) => (path.includes("/items") ? { items: [{ item }] } : { name: "List" }) };
    const catalogue = { api, cacheFile: () => join(scratch(), "pages") };
    const [{ members }] = await queuedItems([{ link: "spotify:playlist:list" }], catalogue);
    return members?.map(({ link }) => link);
  };
  expect(await membersOf({ id: "a", name: "" })).toEqual([]);
  expect(await membersOf({ id: "a" })).toEqual(["spotify:track:a"]);
});
