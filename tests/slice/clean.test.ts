import { expect, test } from "bun:test";
import { existsSync, renameSync, rmSync, truncateSync } from "node:fs";
import { expectRefusal } from "../support/expectations.ts";
import { filesIn, SLICE } from "../support/run.ts";
import { concat, part, silence } from "../support/signals.ts";
import { openStudio, songs } from "../support/studio.ts";
import { playlist } from "../support/synthetic.ts";
import { decode, isSameAudio } from "../support/witness.ts";

const holed = (audio) => concat(part(audio, 0, 2), silence(0.2), part(audio, 2.2));
const clean = (studio, ...flags) => studio.run([SLICE, "clean", ...flags]);
const isThere = (studio) => existsSync(studio.path("session_record.wav"));

test.concurrent("a recording goes only on --yes, or a yes at the terminal, and takes nothing else along", async () => {
  using studio = await openStudio(playlist(songs(2, 4)));
  for (const name of ["session-20010203-040506", "session-20010204-040506"]) studio.recording.write(studio.path(name));
  await Bun.write(studio.path("session-20010204-040506/notes.txt"), "mine");
  await studio.slice("-c", "lib");
  await studio.run([SLICE, "promote", "-c", "lib"]);
  expect((await clean(studio)).stdout).toMatch(/(\d+ MB {2}done .*is no longer needed\n.*){3}Nothing was deleted/);
  const asked = (answer) => studio.run(["sh", "-c", `echo ${answer} | script -qec "'${SLICE}' clean" /dev/null`]);
  expect([(await asked("n")).stdout, isThere(studio)]).toEqual([expect.stringContaining("Delete 3 recordings"), true]);
  expect((await asked("y")).stdout).toContain("Deleted 3 recordings");
  expect(filesIn(studio.folder, "**/*").filter((name) => name.startsWith("session"))).toEqual([
    "session-20010204-040506/notes.txt",
  ]);
  expect([existsSync(studio.path("session-20010203-040506")), studio.files("lib").length]).toEqual([false, 2]);
});

const firstFile = (studio) => studio.path("tracks", studio.files()[0]);
test.concurrent.each([
  ["has a track that is not sliced", (studio) => rmSync(firstFile(studio)), /1 track not sliced/],
  ["has a track whose file is truncated", (studio) => truncateSync(firstFile(studio), 50_000), /whose file is damaged/],
  [
    "is in a library that is not mounted",
    (studio) => renameSync(studio.path("tracks"), studio.path("away")),
    /2 tracks not sliced/,
  ],
  ["has lost its log", (studio) => rmSync(studio.path("session_timestamps.txt")), /Cannot read the timestamps/],
  [
    "has sound and an empty log",
    (studio) => Bun.write(studio.path("session_timestamps.txt"), ""),
    /do not account for/,
  ],
  [
    "is locked by record",
    (studio) =>
      studio.start(["flock", "-F", "session_record.wav", "sh", "-c", "echo held; exec sleep 60"]).says(/held/),
    /still being recorded/,
  ],
  [
    "is open in srs's ffmpeg",
    (studio) => studio.start(["sh", "-c", "echo held >&2; exec sleep 60 >>session_record.wav"]).says(/held/),
    /still being recorded/,
  ],
])("--yes keeps a recording that %s", async (_, change, reason) => {
  using studio = await openStudio(playlist(songs(2, 4)));
  await studio.slice();
  await change(studio);
  expect([(await clean(studio, "--yes")).stdout, isThere(studio)]).toEqual([expect.stringMatching(reason), true]);
});

test.concurrent("a doubt keeps its recording until --start and --end settle it, which lasts", async () => {
  const pieces = songs(2, 5);
  using studio = await openStudio(playlist(pieces, { metadata: [{}, { heard: holed(pieces[1]) }] }));
  await studio.slice("--keep-uncertain");
  expect([(await clean(studio, "--yes")).stdout, isThere(studio)]).toEqual([
    expect.stringContaining("undecided doubt"),
    true,
  ]);
  expectRefusal(await studio.run([SLICE, "--only", "Piece", "--start", "1"]), /matches several/, 2);
  expectRefusal(await studio.run([SLICE, "--only", "Piece 2", "--end", "9:00"]), /beyond the end/, 2);
  expectRefusal(await studio.run([SLICE, "--start", "1"]), /need one --only/, 2);
  await studio.slice("--only", "Piece 2", "--start", "0:07.5", "--end", "500000f");
  const [, track] = (await studio.slice("--force")).tracks;
  expect(isSameAudio(await decode(studio.path(track.path)), studio.recording.render().subarray(2 * 330_750, 1e6))).toBe(
    true,
  );
  expect(studio.files()).toHaveLength(2);
  await clean(studio, "--yes");
  expect(isThere(studio)).toBe(false);
});

test.concurrent("decisions from a newer slice are refused, and left as they are", async () => {
  using studio = await openStudio(playlist(songs(1, 4)));
  await Bun.write(studio.path("tracks/_review/decisions.json"), '{"version":3}');
  expectRefusal(await studio.run([SLICE]), /version 3, from a newer slice/);
});
