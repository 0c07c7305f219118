// The tags as an independent reader finds them, and bringing them up to date.

import { expect, test } from "bun:test";
import { readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseDate } from "../../../lib/track/info.ts";
import { writeEventLog } from "../../support/event-log.ts";
import { filesIn, output, SLICE, scratch } from "../../support/run.ts";
import { song, tune } from "../../support/signals.ts";
import { apiError } from "../../support/spotify-api.ts";
import { openStudio, songs } from "../../support/studio.ts";
import { playlist, spotifyId } from "../../support/synthetic.ts";
import { decode, encode, ffmpeg, flacTags, isSameAudio, mutagenTags, picture, probe } from "../../support/witness.ts";

const one = (metadata = {}) => openStudio(playlist(songs(1, 4), { metadata: [metadata] }));
const pathOf = async (studio, ...flags) => studio.path((await studio.slice(...flags)).tracks[0].path);

test.each([
  ["a compilation of one artist", { album_type: "compilation" }, undefined],
  ["an album by Various Artists", { artists: [{ name: "Various Artists" }] }, "1"],
  ["the same in Japanese", { artists: [{ id: "0LyfQWJT6nXafLPZqxe9Of", name: "ヴァリアス・アーティスト" }] }, "1"],
])("COMPILATION of %s", async (_, albumFields, value) => {
  using studio = await one({ albumFields });
  expect((await mutagenTags(await pathOf(studio))).compilation).toBe(value);
});

test.each([
  ["2001-02-03T10:00:00Z", "2001-02-03"],
  ["2001-01-01T00:00:00", "2001"],
  ["20010203", "2001-02-03"],
  ["2001/2/3", "2001-02-03"],
  ["2001.02", "2001-02"],
  ["2001-00-00", "2001"],
  ["03/02/2001", "2001"],
  ["0000", undefined],
  ["soon", undefined],
])("the date %s is %p", (text, date) => expect(parseDate(text)).toBe(date));

test.concurrent.each([["webp"], ["webp", "-lossless", "1"], ["png"], ["gif"], ["bmp"], ["jpg"]])(
  "a %s cover has its true size",
  async (kind, ...flags) => {
    using studio = await one();
    await ffmpeg(
      "-f",
      "lavfi",
      "-i",
      "testsrc=size=320x240",
      "-frames:v",
      "1",
      ...flags.filter((flag) => typeof flag === "string"),
      studio.path(`cover.${kind}`),
    );
    studio.api.intercept = (path) => path === "/image/large" && new Response(Bun.file(studio.path(`cover.${kind}`)));
    const listing = await output(["metaflac", "--list", "--block-type=PICTURE", await pathOf(studio)]);
    expect(listing).toMatch(new RegExp(`image/${kind.replace("jpg", "jpeg")}[^]*width: 320\\s+height: 240`));
  },
);

test("an MP3's numbers take a byte a digit, and its text survives", async () => {
  using studio = await one({ title: "Žal 語" });
  const path = await pathOf(studio, "--format", "mp3");
  expect(await mutagenTags(path)).toMatchObject({
    TIT2: "Žal 語",
    TRCK: "1/1",
    TPOS: "1/1",
    TDRC: "2001-02-03",
    "TXXX:spotifyTrackId": spotifyId(1),
  });
  for (const [frame, text] of Object.entries({ TRCK: "1/1", TPOS: "1/1", TYER: "2001", TDAT: "0302" }))
    expect(readFileSync(path, "latin1")).toContain(
      `${frame}\0\0\0${String.fromCharCode(text.length + 1)}\0\0\0${text}`,
    );
});

test("Opus has the cut's length, its tags, cover and R128 gain, and counts as existing", async () => {
  using studio = await one();
  const [track] = (await studio.slice("--format", "opus", "--bitrate", "96k", "--replaygain")).tracks;
  const path = studio.path(track.path);
  expect(await output(["opusinfo", path])).not.toMatch(/warning/i);
  await output(["opusdec", "--quiet", "--float", path, studio.path("decoded.raw")]);
  expect(statSync(studio.path("decoded.raw")).size / 8).toBe(track.endFrame - track.startFrame);
  const tags = await mutagenTags(path);
  expect(tags).toMatchObject({ title: "Piece 1", artists: "First Artist|Second Artist", spotifytrackid: spotifyId(1) });
  const { REPLAYGAIN_TRACK_GAIN } = await flacTags(await pathOf(studio, "-o", "flac", "--replaygain"));
  expect([tags.r128_track_gain / 256 + 5, tags.replaygain_track_gain]).toEqual([
    expect.closeTo(Number.parseFloat(REPLAYGAIN_TRACK_GAIN), 1),
    undefined,
  ]);
  expect((await probe(path)).cover).toMatchObject({ width: 640 });
  expect((await studio.slice()).outcomes).toEqual(["exists"]);
});

test.each([false, true])(
  "an album from two recordings has one album gain (promoted in between: %p)",
  async (isPromoted) => {
    const pieces = [song(1, 6, { level: 0.1 }), song(2, 6, { level: 0.8 })];
    using together = await openStudio(playlist(pieces));
    const gainsIn = (folder) =>
      Promise.all(
        filesIn(folder).map(async (name) =>
          Number.parseFloat((await flacTags(join(folder, name))).REPLAYGAIN_ALBUM_GAIN),
        ),
      );
    const [out, lib] = [scratch(), scratch()];
    for (const [index, piece] of pieces.entries()) {
      playlist([piece], { metadata: [together.recording.plays[index]] }).write(together.path(`night${index}`));
      await together.slice("-d", `night${index}`, "--replaygain", "-o", out, "-c", lib);
      if (isPromoted) await together.run([SLICE, "promote", "-o", out, "-c", lib]);
    }
    await together.slice("--replaygain");
    const [first, second] = await gainsIn(isPromoted ? lib : out);
    expect(second).toBe(first);
    if (!isPromoted) expect(Math.abs(first - (await gainsIn(together.path("tracks")))[0])).toBeLessThan(3.1);
  },
);

test.concurrent.each(["flac", "mp3", "opus"])(
  "retag renews a %s file's tags and cover, and nothing else",
  async (format) => {
    using studio = await one();
    const path = await pathOf(studio, "--format", format);
    const own = format === "mp3" ? 'f.tags.add(mutagen.id3.TCON(text="Mine"))' : 'f["genre"] = "Mine"';
    await output([
      "/usr/bin/python3",
      "-c",
      `import sys, mutagen, mutagen.id3\nf = mutagen.File(sys.argv[1])\n${own}\nf.save()`,
      path,
    ]);
    const foreign = await encode(studio.path("tracks/foreign.flac"), tune(1, 0.2), { SPOTIFY_TRACK_ID: spotifyId(1) });
    const [before, sound, foreignBefore] = [readFileSync(path), await decode(path), readFileSync(foreign)];
    const cover = await picture(1400, "png", "mandelbrot");
    studio.api.intercept = (asked) => asked === "/image/new" && new Response(cover);
    Object.assign(studio.recording.plays[0], {
      title: "Renamed é",
      albumFields: { images: [{ url: `${studio.api.base}/image/new` }] },
    });
    rmSync(studio.path("session_record.wav"));
    expect((await studio.run([SLICE, "retag", "--dry-run"])).stdout).toContain("Would retag 1 file; 1 not ours");
    await studio.run(["strace", "-f", "-o", "/dev/null", "-e", "inject=fsync:signal=KILL", SLICE, "retag"]);
    expect(readFileSync(path).equals(before)).toBe(true);
    expect(await studio.run([SLICE, "retag", "tracks"])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("Retagged 1 file"),
    });
    expect(Object.values(await mutagenTags(path))).toEqual(expect.arrayContaining(["Renamed é", "Mine"]));
    expect([
      (await probe(path)).cover.width,
      isSameAudio(await decode(path), sound),
      readFileSync(foreign).equals(foreignBefore),
    ]).toEqual([1400, true, true]);
    expect(filesIn(studio.path("tracks"), "**/*.part")).toEqual([]);
    expect((await studio.run([SLICE, "retag"])).stdout).toContain("Retagged 0 files; 1 up to date");
  },
);

test("a run without the API names --retag, which brings its tags", async () => {
  using studio = await one();
  writeEventLog(studio.folder, studio.recording);
  studio.api.intercept = (path) => path.startsWith("/v1/") && apiError(403);
  const first = await studio.slice();
  expect(first.warnings).toEqual([expect.stringContaining("slice --retag")]);
  studio.api.intercept = undefined;
  expect((await studio.slice("--retag")).tracks).toMatchObject([{ outcome: "exists", retagged: true }]);
  expect(await flacTags(studio.path(first.tracks[0].path))).toMatchObject({
    ARTIST: "First Artist; Second Artist",
    DATE: "2001-02-03",
  });
});

test("an MP3's two artists are two values", async () => {
  using studio = await openStudio(playlist(songs(1, 4)));
  const { tracks } = await studio.slice("--format", "mp3");
  expect((await mutagenTags(studio.path(tracks[0].path)))["TXXX:ARTISTS"]).toBe("First Artist\0Second Artist");
});
