// What is wanted, and the plan that comes of it. No player is needed for that.

import { expect, test } from "bun:test";
import { existsSync, mkdirSync, readFileSync, renameSync } from "node:fs";
import { piece, RATE, track, withLists } from "../support/mirror.ts";
import { apiError } from "../support/spotify-api.ts";
import { spotifyId } from "../support/synthetic.ts";
import { encode } from "../support/witness.ts";

const tracks = (count) => Array.from({ length: count }, (_, index) => track(index + 1));

test.concurrent("Liked Songs is paged; what is had, recorded or withdrawn is left out of the plan", async () => {
  const liked = { tracks: [...tracks(120), null, track(121, { isWithdrawn: true })] };
  using mirror = await withLists({ liked }, [1, 2]);
  await encode(mirror.path("lib/a.flac"), piece(3), { spotifyTrackId: spotifyId(3) }, RATE);
  const { stdout, numbers, stderr } = await mirror.plan("--want", "liked", "-c", "lib", "--duration", "2h");
  expect([numbers.length, numbers[0], stderr]).toEqual([117, 4, ""]);
  expect(stdout).toContain("Liked Songs: 1 of 121; 7 hours, about 4 nights left; 2 to be sliced; 1 unavailable");
  expect(existsSync(mirror.path(".mirror.json"))).toBe(false);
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

test.concurrent("an older login says to log in again, and a followed playlist is played through", async () => {
  using mirror = await withLists({
    liked: { tracks: tracks(1) },
    theirs: { name: "Theirs", tracks: tracks(1), isFollowed: true },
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
