// ae5b714.tar.gz was made in /tmp/release by the executables of that commit, from synthetic audio. It holds a recording,
// a library with its index 2, an output folder with decisions 1 and missing.txt, and the help of each command.
// Never make it again.

import { expect, test } from "bun:test";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { filesIn, SLICE } from "../support/run.ts";
import { startApi } from "../support/spotify-api.ts";
import { ALBUM_FOLDER } from "../support/studio.ts";
import { spotifyId } from "../support/synthetic.ts";
import { decode, isSameAudio } from "../support/witness.ts";
import { expectEveryFlag, fieldsOf, unpack } from "./unpack.ts";

const link = (number) => `https://open.spotify.com/track/${spotifyId(number)}`;

test.concurrent("every command has every flag", async () => expectEveryFlag(await unpack("ae5b714"), 11));

test.concurrent("the index, the decisions and missing.txt give the same outcomes and JSON fields", async () => {
  const { path, slice, report: pinned } = await unpack("ae5b714");
  const report = await slice("-c", "library");
  expect(report).toMatchObject({
    counts: pinned.counts,
    warnings: [],
    missing: { count: 2, file: pinned.missing.file },
  });
  expect(report.tracks.map(({ outcome, cause }) => cause ?? outcome)).toEqual(
    pinned.tracks.map(({ outcome, cause }) => cause ?? outcome),
  );
  expect(fieldsOf(report)).toEqual(expect.arrayContaining(fieldsOf(pinned)));
  expect(readFileSync(path(pinned.missing.file), "utf8").match(/^\S+/gm)).toEqual([link(3), link(5)]);
});

test.concurrent("an accepted cut is cut again as it was decided", async () => {
  const { path, slice } = await unpack("ae5b714");
  const file = path("tracks", ALBUM_FOLDER, "4. Accepted.flac");
  const before = await decode(file);
  rmSync(file);
  expect((await slice("-c", "library")).counts.written).toBe(1);
  expect(isSameAudio(await decode(file), before)).toBe(true);
});

test.concurrent("retag and clean work on what it stored", async () => {
  const { path, run, report } = await unpack("ae5b714");
  using api = await startApi(report.tracks.map((track) => ({ ...track, title: `New ${track.title}` })));
  expect((await run([SLICE, "retag"], api.env)).stdout).toContain("Retagged 3 files");
  expect((await run([SLICE, "clean", "--offline", "--yes"])).stdout).toContain("Deleted 1 recording");
  expect([existsSync(path("session_record.wav")), filesIn(path("tracks")).length]).toEqual([false, 4]);
});
