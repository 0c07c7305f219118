// When a file in the library is a track, and that no command destroys another.

import { afterAll, expect, test } from "bun:test";
import { readFileSync, renameSync, rmSync, statSync, symlinkSync, truncateSync } from "node:fs";
import { basename, join } from "node:path";
import fc from "fast-check";
import { filesIn, output, SLICE, scratch } from "../support/run.ts";
import { song, tune } from "../support/signals.ts";
import { ALBUM_FOLDER, openStudio, songs } from "../support/studio.ts";
import { playlist, spotifyId } from "../support/synthetic.ts";
import { encode, ffmpeg, flacTags } from "../support/witness.ts";

const FIRST = `${ALBUM_FOLDER}/1. Piece 1.flac`;
const id = spotifyId(1);
const link = `https://open.spotify.com/track/${id}`;
const NAMES = { TITLE: "Piece 1", ARTIST: "First Artist", ALBUM: "Album", TRACKNUMBER: 1 };
const ISRC = "XXA010100001";
const [audio] = songs(1, 4);
const studio = await openStudio(playlist([audio], { metadata: [{ relinkedId: spotifyId(7) }] }));
afterAll(() => studio[Symbol.dispose]());

const file =
  (name, tags, sound = audio) =>
  (lib) =>
    encode(join(lib, name), sound, tags);
const then = (make, change) => async (lib) => change(await make(lib), lib);
const cutShort = (path) => truncateSync(path, statSync(path).size - 3000);
const withId = (name) => file(name, { spotifyTrackId: id });
const m4a = then(withId("a.flac"), async (path) => {
  await ffmpeg("-i", path, "-movflags", "use_metadata_tags+faststart", path.replace("flac", "m4a"));
  rmSync(path);
  return path.replace("flac", "m4a");
});
const byMutagen = (name, script) =>
  then(file(name, {}), (path) =>
    output([
      "/usr/bin/python3",
      "-c",
      `import sys, mutagen, mutagen.id3 as id3\nf = mutagen.File(sys.argv[1])\n${script}\nf.save()`,
      path,
    ]),
  );

test.concurrent.each([
  ["SPOTIFY_TRACK_ID", true, file("a.flac", { SPOTIFY_TRACK_ID: id })],
  ["the link in SPOTIFY_URL", true, file("a.opus", { SPOTIFY_URL: `${link}?si=1` })],
  ["the URI in an Ogg Vorbis file", true, file("a.ogg", { spotify_uri: `spotify:track:${id}` })],
  ["the link in an MP3's WOAS", true, byMutagen("a.mp3", `f.tags.add(id3.WOAS(url="${link}"))`)],
  [
    "the id in a WAV file's ID3",
    true,
    byMutagen("a.wav", `f.add_tags()\nf.tags.add(id3.TXXX(desc="spotifyTrackId", text="${id}"))`),
  ],
  ["the link in an M4A's free-form item", true, byMutagen("a.m4a", `f["----:spotdl:WOAS"] = [b"${link}"]`)],
  ["our tag among an M4A's QuickTime keys", true, m4a],
  ["the id that the API relinks it to", true, file("a.flac", { spotifyTrackId: spotifyId(7) })],
  ["its ISRC, names and length", true, file("a.flac", { ...NAMES, ISRC })],
  [
    "a name in Latin-1 bytes",
    true,
    then(withId("a.flac"), (path, lib) => renameSync(path, Buffer.from(`${lib}/caf\xe9.flac`, "latin1"))),
  ],
  ["its name and no tags", true, file(FIRST, {}, tune(1, 0.2))],
  ["its name and tags", true, file(FIRST, NAMES)],
  [
    "a linked folder, in a loop",
    true,
    then(withId("_review/a.flac"), (_, lib) => [symlinkSync("_review", `${lib}/in`), symlinkSync(".", `${lib}/loop`)]),
  ],
  ["its ISRC, as a single", false, file("a.flac", { ...NAMES, ISRC, ALBUM: "Piece 1" })],
  ["its ISRC, at another length", false, file("a.flac", { ...NAMES, ISRC }, song(1, 8))],
  ["its album's link", false, file("a.flac", { SPOTIFY_URL: `https://open.spotify.com/album/${id}` })],
  ["its name and another id", false, file(FIRST, { ...NAMES, spotifyTrackId: spotifyId(2) })],
  ["its name and another ISRC", false, file(FIRST, { ...NAMES, ISRC: "XXA019900009" })],
  ["its name and tags, at another length", false, file(FIRST, NAMES, song(1, 8))],
  ["its name and no bytes", false, (lib) => Bun.write(join(lib, FIRST), "")],
  ...["flac", "mp3", "opus"].map((kind) => [
    `its id, as a truncated ${kind}`,
    false,
    then(withId(`a.${kind}`), cutShort),
  ]),
  ["its id, as a truncated m4a", false, then(m4a, cutShort)],
  ...["#recycle", ".Trash-1000/files", "$RECYCLE.BIN", ".snapshots/1"].map((bin) => [
    `its id, in ${bin}`,
    false,
    withId(`${bin}/a.flac`),
  ]),
])("a file with %s is the track: %p", async (_, isIt, shelve) => {
  const lib = scratch();
  await shelve(lib);
  expect((await studio.slice("--dry-run", "-c", lib)).outcomes).toEqual([isIt ? "exists" : "written"]);
  expect((await studio.run([SLICE, "check", "--id", id, "-f", lib])).stdout).toBe(
    isIt ? "Already exists.\n" : "Not found.\n",
  );
});

test("a tagger that keeps the size and the time is noticed", async () => {
  const lib = scratch();
  const path = await withId("a.flac")(lib);
  const retag = (to) =>
    output(["metaflac", "--preserve-modtime", "--remove-tag=spotifyTrackId", `--set-tag=spotifyTrackId=${to}`, path]);
  for (const [to, outcome] of [
    [id, "exists"],
    [spotifyId(2), "written"],
  ]) {
    await retag(to);
    expect((await studio.slice("--dry-run", "-c", lib)).outcomes).toEqual([outcome]);
  }
});

const idsIn = async (folder) =>
  Object.fromEntries(
    await Promise.all(
      filesIn(folder).map(async (name) => [basename(name), (await flacTags(join(folder, name))).spotifyTrackId]),
    ),
  );

test.each([
  ["the output folder", false, []],
  ["the output folder, with --force", false, ["--force"]],
  ["the library", true, []],
])("of two recordings of Adagio, the first in %s, both are kept", async (_, isPromoted, flags) => {
  const metadata = [1, 2].map((count) => ({ title: "Adagio", number: 1, isrc: `XXA01010000${count}` }));
  using two = await openStudio(playlist(songs(2, 4), { metadata }));
  const promote = () => two.run([SLICE, "promote", "-c", "lib"]);
  await two.slice("--only", spotifyId(1));
  if (isPromoted) await promote();
  expect((await two.slice("--only", spotifyId(2), "-c", "lib", ...flags)).outcomes).toEqual(["written"]);
  await promote();
  expect(await idsIn(two.path("lib"))).toEqual({ "1. Adagio.flac": spotifyId(1), "1. Adagio (2).flac": spotifyId(2) });
  expect((await two.slice("-c", "lib")).outcomes).toEqual(["exists", "exists"]);
});

test("a damaged file under the track's name is neither the track nor replaced", async () => {
  const out = scratch();
  await Bun.write(join(out, FIRST), "the user's own");
  expect((await studio.slice("-o", out, "--force")).tracks[0].path).toEndWith("Piece 1 (2).flac");
  expect(readFileSync(join(out, FIRST), "utf8")).toBe("the user's own");
});

test("in any sequence of slice, --force, promote and retag, no track of a clashing name is lost, doubled or mislabelled", async () => {
  const pieces = songs(3, 3);
  const metadata = ["Adagio", "ADAGIO", "Adagio"].map((title, at) => ({ title, number: 1, isrc: `XXA01010000${at}` }));
  const steps = fc.array(
    fc.record({
      command: fc.constantFrom("slice", "force", "promote", "retag"),
      track: fc.nat(2),
      knowsLibrary: fc.boolean(),
    }),
    { minLength: 5, maxLength: 7 },
  );
  using world = await openStudio(playlist(pieces, { metadata }));
  const sums = pieces.map((piece) =>
    new Bun.MD5().update(Int16Array.from(piece, (sample) => sample * 32_768)).digest("hex"),
  );
  const property = fc.asyncProperty(steps, async (sequence) => {
    const [out, lib] = [scratch(), scratch()];
    const had = new Set();
    for (const { command, track, knowsLibrary } of sequence) {
      const slicing = ["--only", spotifyId(track + 1), ...(knowsLibrary ? ["-c", lib] : [])];
      const words = {
        slice: slicing,
        force: [...slicing, "--force"],
        promote: ["promote", "-c", lib],
        retag: ["retag", lib],
      }[command];
      expect((await world.run([SLICE, ...words, "-o", out])).code).toBe(0);
      if (command === "slice" || command === "force") had.add(track);
      const found = [];
      for (const folder of [out, lib]) {
        const own = [];
        for (const name of filesIn(folder)) {
          const index = sums.indexOf((await output(["metaflac", "--show-md5sum", join(folder, name)])).trim());
          expect(await flacTags(join(folder, name))).toMatchObject({
            spotifyTrackId: spotifyId(index + 1),
            TITLE: metadata[index]?.title,
          });
          own.push(index);
        }
        expect([
          new Set(own).size,
          new Set(filesIn(folder).map((name) => name.toLowerCase())).size,
          filesIn(folder, "**/*.part"),
        ]).toEqual([own.length, own.length, []]);
        found.push(...own);
      }
      expect(new Set(found)).toEqual(had);
    }
  });
  await fc.assert(property, { seed: 14, numRuns: 4 });
});
