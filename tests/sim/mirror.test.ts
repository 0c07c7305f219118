import { expect, test } from "bun:test";
import { join } from "node:path";
import { runNight } from "../../lib/record/night/night.ts";
import { scratch } from "../support/run.ts";
import { PLAIN } from "./habits.ts";
import { drawCatalogue } from "./music.ts";
import { judging, withLog } from "./night.ts";
import { recordSimulated } from "./world.ts";

test.each([
  ["comes round, where the player can repeat a list", "playlist", true, 3, undefined],
  ["is warned of, after an album", "album", false, 3, expect.stringContaining("autoplay")],
])("a list that autoplay would follow %s", async (_, kind, canRepeat, count, warning) => {
  const albums = drawCatalogue(5, 1).map((album) => album.slice(0, 3));
  const link = `spotify:${kind}:x`;
  const night = { seed: 1, albums, lists: { [link]: albums[0] }, limitSec: 300, folder: join(scratch(), "night") };
  const plan = { mode: "want", items: [{ link, isList: true }], retakes: 2 };
  const habits = { ...PLAIN, canRepeat, afterList: "autoplay" };
  const [{ agenda }, lines] = await withLog(() => recordSimulated(plan, judging, { ...night, habits }));
  expect([agenda.proved.length, lines.find((line) => line.startsWith("warn"))]).toEqual([count, warning]);
});

test("a playlist that Spotify does not list is played through over two nights, each track once", async () => {
  const home = scratch();
  const albums = drawCatalogue(5, 6).map((album) => album.map((track) => ({ ...track, shape: { fade: 1 } })));
  const [source, tracks] = ["spotify:playlist:followed", albums.map(([first]) => first)];
  const places = { folder: home, output: join(home, "tracks"), libraries: [], isOffline: true };
  const request = {
    places,
    mode: "want",
    wanted: [source],
    links: [],
    retakes: 2,
    verify: true,
    playerName: "spotify",
  };
  const lines = [];
  for (const [day, limitSec] of [145, 900, 900].entries()) {
    const folder = join(home, `session-2027010${day + 1}-010000`);
    const night = {
      seed: day,
      albums,
      lists: { [source]: tracks },
      habits: { ...PLAIN, canRepeat: true, afterList: "park" },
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
