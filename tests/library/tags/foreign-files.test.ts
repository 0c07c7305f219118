// Files that other programs made or changed.

import { expect, test } from "bun:test";
import { chmodSync, chownSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { readContents } from "../../../lib/library/tags/read.ts";
import { openMirror, piece, RATE } from "../../support/mirror.ts";
import { copyOut, IS_ROOT, output, SLICE, scratch } from "../../support/run.ts";
import { part, tune } from "../../support/signals.ts";
import { apiError } from "../../support/spotify-api.ts";
import { spotifyId } from "../../support/synthetic.ts";
import { decode, encode, ffmpeg, flacTags, isSameAudio, mutagenTags } from "../../support/witness.ts";

const python = (script, ...args) =>
  output([
    "/usr/bin/python3",
    "-c",
    `import sys, os, mutagen\nfrom mutagen import id3, apev2\npath = sys.argv[1]\n${script}`,
    ...args,
  ]);
const rewrite = (path, change) => writeFileSync(path, change(readFileSync(path)));
const id3Bytes = (bytes) => 10 + bytes.subarray(6, 10).reduce((size, byte) => 128 * size + byte, 0);

async function withFile(...flags) {
  const mirror = await openMirror([1]);
  await mirror.slice(...flags);
  return Object.assign(mirror, { file: mirror.path("tracks", mirror.files()[0]), track: mirror.recording.plays[0] });
}

test.concurrent("retag leaves good tags when Spotify has withdrawn the track", async () => {
  using mirror = await withFile();
  const before = readFileSync(mirror.file);
  Object.assign(mirror.track, {
    title: "",
    album: "",
    artists: ["Various Artists"],
    albumArtists: ["Various Artists"],
  });
  expect([(await mirror.command("retag")).stderr, readFileSync(mirror.file).equals(before)]).toEqual([
    expect.stringContaining("keeps its tags"),
    true,
  ]);
});

test.concurrent("retag keeps an MP3's totals while the album's look-up fails", async () => {
  using mirror = await withFile("--format", "mp3");
  mirror.track.title = "New";
  mirror.api.intercept = (path) => path.includes("/albums/") && apiError(404);
  await mirror.command("retag");
  expect(await mutagenTags(mirror.file)).toMatchObject({ TIT2: "New", TRCK: "1/1", TPOS: "1/1" });
});

test.concurrent("retag keeps the owner, group, mode and attributes, also when a member of the group runs it", async () => {
  using mirror = await withFile();
  await output(["chmod", "-R", "a+rwX", mirror.folder]);
  if (IS_ROOT) chownSync(mirror.file, 1234, 4321);
  chmodSync(mirror.file, 0o664);
  await python('os.setxattr(path, "user.rating", b"5")', mirror.file);
  const facts = async () => [
    (({ uid, gid, mode }) => [uid, gid, mode])(statSync(mirror.file)),
    await python('print(os.getxattr(path, "user.rating"))', mirror.file),
  ];
  const before = await facts();
  mirror.track.title = "New";
  const member = IS_ROOT ? ["setpriv", "--reuid=65534", "--regid=65534", "--groups=4321"] : [];
  expect((await mirror.run([...member, copyOut(SLICE), "retag"])).code).toBe(0);
  expect([await facts(), (await flacTags(mirror.file)).TITLE]).toEqual([before, "New"]);
});

const withGenre = (save) => (path) =>
  python(`tags = id3.ID3(path)\ntags.add(id3.TCON(text="Jazz"))\ntags.save(${save})`, path);
test.concurrent.each([
  [
    "two ID3 tags",
    (path) =>
      withGenre("v2_version=3")(path).then(() =>
        rewrite(path, (bytes) => Buffer.concat([bytes.subarray(0, id3Bytes(bytes)), bytes])),
      ),
  ],
  ["an ID3v1 tail", withGenre("v1=2")],
  [
    "v2.4 with plain sizes",
    (path) => withGenre("v2_version=3")(path).then(() => rewrite(path, (bytes) => bytes.fill(4, 3, 4))),
  ],
  ...[
    ["an extended header", 0x40, (body) => Buffer.concat([Buffer.from([0, 0, 0, 6, 0, 0, 0, 0, 0, 0]), body])],
    [
      "an unsynchronised tag",
      0x80,
      (body) => Buffer.from(body.toString("latin1").replaceAll("\xff", "\xff\0"), "latin1"),
    ],
  ].map(([name, flag, change]) => [
    name,
    async (path) => {
      await withGenre("v2_version=3")(path);
      rewrite(path, (bytes) => {
        const body = change(bytes.subarray(10, id3Bytes(bytes)));
        const size = [21, 14, 7, 0].map((shift) => (body.length >> shift) & 127);
        return Buffer.concat([
          Buffer.from([...bytes.subarray(0, 5), flag, ...size]),
          body,
          bytes.subarray(id3Bytes(bytes)),
        ]);
      });
    },
  ]),
])("an MP3 with %s is retagged whole, or refused untouched", async (name, change) => {
  using mirror = await withFile("--format", "mp3");
  const [audio, tags] = [await decode(mirror.file), await mutagenTags(mirror.file)];
  await change(mirror.file);
  mirror.track.title = "New";
  const [before, result] = [readFileSync(mirror.file), await mirror.command("retag")];
  if (/two|extended/.test(name))
    return expect([result.code, result.stderr, readFileSync(mirror.file)]).toEqual([
      1,
      expect.stringContaining("cannot be kept whole"),
      before,
    ]);
  expect(result).toMatchObject({ code: 0, stderr: "" });
  const picture = Object.entries(tags).find(([name]) => name.startsWith("APIC"));
  expect(await mutagenTags(mirror.file)).toMatchObject({ TIT2: "New", TCON: "Jazz", [picture[0]]: picture[1] });
  expect([isSameAudio(await decode(mirror.file), audio), readFileSync(mirror.file).includes("Piece 1")]).toEqual([
    true,
    false,
  ]);
});

const afterTag = (change) => (path) =>
  rewrite(path, (bytes) =>
    Buffer.concat([bytes.subarray(0, id3Bytes(bytes)), change(bytes.subarray(id3Bytes(bytes)))]),
  );
const apeTail = (path) => python('tags = apev2.APEv2()\ntags["Rating"] = "5"\ntags.save(path)', path);
test.concurrent.each([
  ["a.wma", () => {}],
  ["inside a frame.mp3", afterTag((audio) => audio.subarray(700))],
  ["after zeros.mp3", afterTag((audio) => Buffer.concat([Buffer.alloc(6000), audio]))],
  ["ape tail.flac", apeTail],
  ["ape tail.m4a", apeTail],
])("with our id, %s is the track", async (name, change) => {
  using mirror = await openMirror();
  await change(
    await encode(mirror.path("lib", name), tune(1, 2), {
      spotifyTrackId: spotifyId(1),
      comment: `spotify:track:${spotifyId(1)}`,
    }),
  );
  expect(await mirror.command("check", "--offline", "--id", spotifyId(1), "-f", "lib")).toEqual({
    code: 0,
    stdout: "Already exists.\n",
    stderr: "",
  });
});

test.concurrent.each([
  ["a.mp3", "-q:a", "2", "-write_xing", "0"],
  ["a.m4a", "-movflags", "frag_keyframe+empty_moov", "-frag_duration", "1000000"],
  ["a.opus", "-output_ts_offset", "30"],
])("the length of %s with %s is the right one, or none", async (name, ...flags) => {
  const [source, path] = [await encode(`${scratch()}/source.flac`, tune(1, 6, { fadeSec: 5 })), `${scratch()}/${name}`];
  await ffmpeg("-i", source, ...flags, path);
  expect((await readContents(path)).lengthMs ?? 6000).toBeWithin(5900, 6100);
});

test.concurrent("an album of the same name from another year lends no gain", async () => {
  using mirror = await openMirror([1]);
  const tags = { TITLE: "Old", ARTIST: "First Artist", album_artist: "First Artist", ALBUM: "Album", DATE: "1990" };
  await encode(
    mirror.path("lib/old.flac"),
    piece(7),
    { ...tags, REPLAYGAIN_TRACK_GAIN: "-9.00 dB", REPLAYGAIN_ALBUM_GAIN: "-9.00 dB", REPLAYGAIN_ALBUM_PEAK: "1" },
    RATE,
  );
  const [{ path }] = (await mirror.slice("--replaygain", "-c", "lib")).tracks;
  const written = await flacTags(mirror.path(path));
  expect(written.REPLAYGAIN_ALBUM_GAIN).toBe(written.REPLAYGAIN_TRACK_GAIN);
});

test.concurrent("in the cue sheet of a recording that breaks off, the last whole track ends where it ends", async () => {
  using mirror = await openMirror();
  const { recording } = mirror.addNight([1, { number: 2, heard: (audio) => part(audio, 0, 1, RATE) }]);
  const sheet = mirror.path((await mirror.slice("--cue")).listings[0]);
  const [minutes, seconds, frames] = (await output(["cuebreakpoints", sheet]))
    .trim()
    .split("\n")
    .at(-1)
    .split(/[:.]/)
    .map(Number);
  expect(60 * minutes + seconds + frames / 75).toBeCloseTo(recording.plays[0].end / RATE, 1);
});

test.concurrent("a new refresh token is stored although the config lies in the output folder", async () => {
  using mirror = await openMirror([1]);
  mirror.api.rotates = true;
  writeFileSync(mirror.path("config.json"), readFileSync(mirror.configPath));
  expect((await mirror.slice("-o", ".", "--config", "config.json")).counts.written).toBe(1);
  expect(JSON.parse(readFileSync(mirror.path("config.json"), "utf8")).refreshToken).toBe(mirror.api.refreshToken);
});
