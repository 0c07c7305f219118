// A night outlasts its faults, and blames no track for them.

import { expect, test } from "bun:test";
import { join } from "node:path";
import { runNight } from "../../lib/record/night/night.ts";
import { scratch } from "../support/run.ts";
import { linkOf } from "./mpris.ts";
import { RATE } from "./music.ts";
import { brokenRules, judging, playNight, withLog } from "./night.ts";
import { scene, warningsOf } from "./scene.ts";
import { recordSimulated } from "./world.ts";

test.each([
  ["the network is gone for three minutes", { kind: "outage", seconds: 180 }, {}],
  ["the player ignores links while its network is gone", { kind: "outage", seconds: 180 }, { refusesOffline: true }],
  ["the sink is gone for 25 s", { kind: "lost sink", seconds: 25 }, {}],
  ["another program plays for 25 s", { kind: "intruder", seconds: 25 }, {}],
])("when %s, record waits and goes on where it was", async (_, fault, habits) => {
  const night = scene({ habits, faults: [{ ...fault, atSec: 35 }] });
  const played = await playNight(night);
  expect([brokenRules(night, played), played.failed, played.agenda.failed.size]).toEqual([[], false, 0]);
  expect(played.whole.map(({ track }) => track.title)).toEqual(night.tracks.map(({ title }) => title));
});

test.each([
  ["until its time is up", 300, 300],
  ["for half an hour, where no time is set", Number.POSITIVE_INFINITY, 1800],
])("while nothing sounds, record tries %s, blames no track, and fails", async (_, limitSec, seconds) => {
  const played = await playNight(scene({ limitSec, faults: [{ kind: "outage", atSec: 0, seconds: 9999 }] }));
  expect(played).toMatchObject({ failed: true, reason: expect.stringContaining("logged in and online") });
  expect([played.agenda.unplayed, played.agenda.failed.size, warningsOf(played).length]).toEqual([[], 0, 1]);
  expect(played.frames / RATE).toBeWithin(seconds - 30, seconds + 90);
});

test("a player with no OpenUri gets one message, and no track is blamed", async () => {
  const played = await playNight(scene({ habits: { lacks: ["OpenUri"] } }));
  expect(played).toMatchObject({ failed: true, reason: expect.stringMatching(/cannot be led.*--play/) });
  expect([played.agenda.unplayed, warningsOf(played)]).toEqual([[], []]);
});

test("a track that kills the player goes to the back, tonight and on the next night", async () => {
  const [home, night] = [scratch(), scene({})];
  const [killer, ...others] = night.tracks;
  killer.killsPlayer = true;
  const played = await playNight(night);
  expect(played.delivered).toEqual(others);

  const list = join(home, "mine.txt");
  await Bun.write(list, night.tracks.map((track) => linkOf(track, night.habits)).join("\n"));
  const places = { folder: home, output: join(home, "tracks"), libraries: [], isOffline: true };
  const request = { places, mode: "want", wanted: [list], links: [], retakes: 4, playerName: "spotify" };
  const firstLinks = [];
  for (const day of [1, 2]) {
    function record(plan, tools) {
      firstLinks.push(plan.items[0].link);
      return recordSimulated(plan, tools, {
        ...night,
        lists: {},
        limitSec: 15,
        folder: join(home, `session-2027010${day}-010000`),
      });
    }
    await withLog(() => runNight(request, { pool: judging.pool, record, say() {} }).catch(() => {}));
  }
  expect(firstLinks).toEqual([killer, others[0]].map((track) => linkOf(track, night.habits)));
});

test("a night without a network has failed, also if the player was restarted just before its end", async () => {
  const faults = [
    { kind: "outage", atSec: 0, seconds: 999 },
    { kind: "death", atSec: 80, seconds: 25 },
  ];
  expect(await playNight(scene({ faults, limitSec: 120 }))).toMatchObject({
    failed: true,
    reason: expect.stringContaining("Nothing sounds"),
  });
});
