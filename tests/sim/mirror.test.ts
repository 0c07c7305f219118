import { expect, test } from "bun:test";
import { join } from "node:path";
import { runNight } from "../../lib/record/night.ts";
import { scratch } from "../support/run.ts";
import { PLAIN } from "./habits.ts";
import { fillMirror } from "./mirror.ts";
import { drawCatalogue } from "./music.ts";
import { judging, withLog } from "./night.ts";
import { recordSimulated } from "./world.ts";

test("a mirror of 60 tracks is filled over several nights, each track once and none wrong", async () => {
  const { nights, counts, fileCount, wrong, lost } = await fillMirror({ seed: 1, trackCount: 60, nightSec: 400 });
  expect({ wrong, lost, wanted: counts.wanted, fileCount }).toEqual({
    wrong: [],
    lost: [],
    wanted: 60,
    fileCount: counts.have,
  });
  expect(nights).toBeWithin(4, 12);
});

test("a playlist that Spotify does not list is played through over two nights, each track once", async () => {
  const home = scratch();
  const albums = drawCatalogue(5, 6).map((album) => album.map((track) => ({ ...track, shape: { fade: 1 } })));
  const [source, tracks] = ["spotify:playlist:followed", albums.map(([first]) => first)];
  const places = { folder: home, output: join(home, "tracks"), libraries: [], isOffline: true };
  const request = { places, mode: "want", wanted: [source], links: [], retakes: 2, playerName: "spotify" };
  const lines = [];
  for (const [day, limitSec] of [95, 900, 900].entries()) {
    const folder = join(home, `session-2027010${day + 1}-010000`);
    const night = {
      seed: day,
      albums,
      lists: { [source]: tracks },
      habits: { ...PLAIN, afterList: "park" },
      folder,
      limitSec,
      startUnixSec: 1.8e9 + 86_400 * day,
    };
    const record = (plan, tools) => recordSimulated(plan, tools, night);
    await withLog(() => runNight(request, { pool: judging.pool, record, say: (line) => lines.push(line) }));
  }
  expect(lines.filter((line) => /whole|Nothing/.test(line))).toEqual([
    "3 whole, 0 retaken, 0 missing.",
    "3 whole, 0 retaken, 0 missing.",
    "Nothing to record.",
  ]);
  expect(lines.at(-2)).toBe("playlist followed: 0 of 6; 6 to be sliced");
});
