// What one night of the mirror remembers for the next, and what it leaves alone.

import { expect, test } from "bun:test";
import { join } from "node:path";
import { runNight } from "../../lib/record/night/night.ts";
import { scratch } from "../support/run.ts";
import { linkOf } from "./mpris.ts";
import { RATE } from "./music.ts";
import { judging, playNight, withLog } from "./night.ts";
import { expectExact, scene, warningsOf } from "./scene.ts";
import { recordSimulated } from "./world.ts";

/** Returns the function that runs one more night on this list. It resolves to the causes of the concerns. */
async function mirrorOf(night) {
  const home = scratch();
  const list = join(home, "mine.txt");
  await Bun.write(list, night.tracks.map((track) => linkOf(track, night.habits)).join("\n"));
  const places = { folder: home, output: join(home, "tracks"), libraries: [], isOffline: true, wanted: [list] };
  const request = { places, mode: "want", wanted: [list], links: [], retakes: 4, verify: true, playerName: "mpv" };
  let day = 0;
  return async (more) => {
    const folder = join(home, `session-2027010${++day}-010000`);
    const record = (plan, tools) =>
      more &&
      recordSimulated(plan, tools, { ...night, lists: {}, folder, startUnixSec: 1.8e9 + 86_400 * day, ...more });
    let causes = null;
    const tell = (concerns) => (causes = concerns.map(({ cause }) => cause));
    await withLog(() => runNight(request, { pool: judging.pool, record, tell, say() {} }).catch(String));
    return causes;
  };
}

test("three nights that gain no track are a concern, until one does", async () => {
  const next = await mirrorOf(scene({}));
  // Someone has the player all night.
  expect([await next(), await next(), await next(), await next()]).toEqual([[], [], ["no-progress"], ["no-progress"]]);
  expect([await next({ limitSec: 70 }), await next(), await next(), await next()]).toEqual([
    [],
    [],
    [],
    ["no-progress"],
  ]);
});

test("a player that is turned down is turned up once it sounds here, and gets its volume back", async () => {
  const played = await expectExact(scene({ habits: { volume: 0.3 } }));
  expect([played.player.volume, played.player.volumes, warningsOf(played)]).toEqual([0.3, [1, 0.3], []]);
});

test("a player that sounds on another device keeps its volume, and the night fails", async () => {
  const played = await playNight(scene({ habits: { volume: 0.2 }, isElsewhere: true }));
  expect(played).toMatchObject({
    failed: true,
    reason: expect.stringContaining("another device"),
    player: { volumes: [] },
  });
  expect([played.frames / RATE < 60, played.player.status]).toEqual([true, "Paused"]);
});

test("while what altered them lasts, one of the flawed tracks is begun, and none is played", async () => {
  const night = scene({ faults: [{ kind: "dip", atSec: 0, seconds: 9999 }], flaws: ["volume"] });
  const played = await playNight(night);
  expect([played.whole, played.agenda.failed.size, played.failed, played.frames / RATE < 12]).toEqual([
    [],
    1,
    false,
    true,
  ]);
  await expectExact({ ...night, faults: [] });
});

test.each(["want", "follow"])("the client's settings mark each take of a night (%s)", async (mode) => {
  const played = await playNight(scene({ mode, clientFlaws: ["normalised"] }));
  expect([played.whole.map(({ flaws }) => flaws), warningsOf(played)]).toEqual([Array(3).fill(["normalised"]), []]);
});
