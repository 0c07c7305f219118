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

test.each([1, 2, 20])(
  "24 nights with only the scheduled commands bring every track, and tell the user what needs them (seed %d)",
  async (seed) => {
    expect(await runMonth(seed, 60, 24)).toMatchObject({ wrong: [], lost: [], untold: [], recordingCount: 0 });
  },
);
