import { expect, test } from "bun:test";
import { existsSync, linkSync, mkdirSync, readFileSync, statSync } from "node:fs";
import { expectRefusal } from "../support/expectations.ts";
import { SLICE } from "../support/run.ts";
import { tune } from "../support/signals.ts";
import { ALBUM_FOLDER, openStudio, songs } from "../support/studio.ts";
import { playlist, spotifyId } from "../support/synthetic.ts";
import { encode, flacTags } from "../support/witness.ts";

const shelve = (studio, name, tags) => encode(studio.path("lib", name), tune(1, 0.2), tags);
const named = (metadata) => openStudio(playlist(songs(metadata.length), { metadata }));

test("a track exists by its id under any name, by its name, in NFD, in srs's spelling, and as MP3", async () => {
  using studio = await named([{}, {}, { title: "Café" }, { title: "Why?" }, {}, {}]);
  await shelve(studio, "elsewhere/renamed.flac", { spotifyTrackId: spotifyId(1) });
  await shelve(studio, `${ALBUM_FOLDER}/2. Piece 2.flac`);
  await shelve(studio, `${ALBUM_FOLDER}/3. Café.flac`.normalize("NFD"));
  await shelve(studio, `${ALBUM_FOLDER}/4. Why?.flac`);
  await shelve(studio, "five.mp3", { spotifyTrackId: spotifyId(5) });
  await Bun.write(studio.path("lib/damaged.flac"), "not audio");
  expect(await studio.slice("-c", "lib", "-c", "unmounted")).toMatchObject({
    code: 0,
    outcomes: ["exists", "exists", "exists", "exists", "exists", "written"],
    warnings: [expect.stringContaining("damaged.flac"), expect.stringMatching(/unmounted does not exist.*mounted/)],
  });
  const check = async (id) => (await studio.run([SLICE, "check", "--id", id, "-f", "unmounted", "lib"])).stdout;
  expect(await Promise.all([spotifyId(1), `spotify:track:${spotifyId(2)}`, spotifyId(6)].map(check))).toEqual([
    "Already exists.\n",
    "Already exists.\n",
    "Not found.\n",
  ]);
});

test("a second run over 20,000 files opens only the one that changed", async () => {
  using studio = await openStudio(playlist(songs(1)));
  const first = await shelve(studio, "first.flac", { spotifyTrackId: spotifyId(9) });
  for (let index = 0; index < 20_000; index++) {
    if (index < 1000) mkdirSync(studio.path(`lib/${index}`));
    linkSync(first, studio.path(`lib/${index % 1000}/${index}.flac`));
  }
  await shelve(studio, "changed.flac");
  expect((await studio.slice("-c", "lib", "--dry-run")).outcomes).toEqual(["written"]);
  await shelve(studio, "changed.flac", { spotifyTrackId: spotifyId(1) });
  const traced = ["strace", "-f", "--seccomp-bpf", "-e", "trace=open,openat", "-o", "trace"];
  expect((await studio.run([...traced, SLICE, "-c", "lib"])).stdout).toContain("1 already there");
  expect(readFileSync(studio.path("trace"), "utf8").match(/\w+\.flac/g)).toEqual(["changed.flac"]);
});

test("names are valid and inside the output folder; tags are unabridged", async () => {
  const metadata = [
    { title: "น้ำตาที่ไหล", album: "語".repeat(100) },
    { title: "か\u3099き\u309a", albumArtists: ["AC/DC"] },
    { title: "..", album: "..", albumArtists: [".."] },
    { title: '-rf a:b\\c?*"<>|\x1b[2J $(touch x)', album: "-x", albumArtists: ["dots. "] },
  ];
  using studio = await named(metadata);
  const { stdout } = await studio.run([SLICE]);
  expect(stdout).not.toContain("\x1b");
  expect(studio.files()).toEqual([
    "-x - dots/Disk 1/4. -rf a b_c______ [2J $(touch x).flac",
    "Album - AC DC/Disk 1/2. がき\u309a.flac",
    "_. -/Disk 1/3. ...flac",
    `${"語".repeat(85)}/Disk 1/1. น้ำตาที่ไหล.flac`,
  ]);
  const report = await studio.slice("-o", "flat", "--template", "{album}/{title}");
  for (const [index, { title, album = "Album" }] of metadata.entries()) {
    expect(await flacTags(studio.path(report.tracks[index].path))).toMatchObject({ TITLE: title, ALBUM: album });
  }
  expect(studio.files("flat")).toHaveLength(4);
});

test("two discs that each open with Intro give two files under any template, once", async () => {
  using studio = await named([1, 2].map((disc) => ({ title: "Intro", number: 1, disc })));
  await studio.slice("-o", "a", "--template", "{albumArtist}/{album}/{disc}-{track:02} {title}");
  expect(studio.files("a")).toEqual(["First Artist/Album/1-01 Intro.flac", "First Artist/Album/2-01 Intro.flac"]);
  expect((await studio.slice("--template", "{title}")).tracks[1].warnings).toEqual([
    expect.stringContaining("clashes"),
  ]);
  expect((await studio.slice("--template", "{title}")).outcomes).toEqual(["exists", "exists"]);
  expect(studio.files()).toEqual(["Intro (2).flac", "Intro.flac"]);
  expectRefusal(await studio.run([SLICE, "--template", "../{title}"]), /inside the output folder/, 2);
  expectRefusal(await studio.run([SLICE, "--template", "{tittle}"]), /no field \{tittle\}/, 2);
});

test("--dry-run writes nothing; --only picks; only --force replaces, and never in the library", async () => {
  using studio = await openStudio();
  expect(await studio.slice("--dry-run")).toMatchObject({ version: 1, dryRun: true, counts: { written: 3 } });
  expect(existsSync(studio.path("tracks"))).toBe(false);
  const [first, second] = (await studio.slice("--only", spotifyId(1), "--only", "piece 2")).tracks;
  expect(studio.files()).toHaveLength(2);
  expectRefusal(await studio.run([SLICE, "--only", "nothing"]), /matches no id or title/);

  const { size } = statSync(await encode(studio.path(first.path), tune(1, 0.2), { spotifyTrackId: spotifyId(1) }));
  expect((await studio.slice("--only", "Piece 1")).outcomes).toEqual(["exists"]);
  expect((await studio.slice("--only", "Piece 1", "--force", "-c", "tracks")).outcomes).toEqual(["exists"]);
  expect(statSync(studio.path(first.path)).size).toBe(size);
  const { tracks } = await studio.slice("--only", "Piece 1", "--only", "Piece 2", "--force", "--margin", "0.5");
  expect(tracks[1]).toMatchObject({ startFrame: second.startFrame - 22_050, endFrame: second.endFrame - 22_050 });
  expect((await flacTags(studio.path(first.path))).TITLE).toBe("Piece 1");
});
