import { expect, test } from "bun:test";
import { fillMirror } from "./mirror.ts";
import { runMonth } from "./month.ts";

test("a mirror of 60 tracks is filled over several nights, each track once and none wrong", async () => {
  const { nights, counts, fileCount, wrong, lost } = await fillMirror({ seed: 1, trackCount: 60, nightSec: 700 });
  expect({ wrong, lost, wanted: counts.wanted, fileCount }).toEqual({
    wrong: [],
    lost: [],
    wanted: 60,
    fileCount: counts.have,
  });
  expect(nights).toBeWithin(4, 12);
});

test("17 nights with only the scheduled commands bring every track, and tell the user what needs them", async () => {
  expect(await runMonth(1, 48, 17)).toMatchObject({ wrong: [], lost: [], untold: [], recordingCount: 0 });
});
