// What a client as harsh as Spotify's does to a take, and what record makes of it.

import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { startDesktop } from "../support/desktop.ts";
import { desktopTest } from "../support/desktop-test.ts";
import { expectExact } from "../support/expectations.ts";
import { filesIn, SLICE } from "../support/run.ts";
import { song } from "../support/signals.ts";
import { startSpotify } from "../support/spotify-player.ts";
import { spotifyId } from "../support/synthetic.ts";

/** Leads the client through the tracks in the quick way, and resolves to what record said. */
async function lead(desktop, tracks, settings) {
  await (await startSpotify(desktop, tracks, { isPaused: true, isHarsh: true, ...settings })).says(/Ready/);
  const wanted = tracks.flatMap((_, index) => ["--want", `spotify:track:${spotifyId(index + 1)}`]);
  return (await desktop.record([...wanted, "--no-verify", "--verbose"])).done;
}

desktopTest(
  "a dropout, and the network's going just before an end, are mended; the cue sheet and clean cope",
  async () => {
    await using desktop = await startDesktop();
    const tracks = [
      { title: "Holed", audio: song(1, 12), dropoutAtSec: 5 },
      { title: "Offline", audio: song(2, 12), offlineAtSec: 9, offlineSec: 12 },
    ];
    const { code, stdout, stderr } = await lead(desktop, tracks);
    expect([code, stdout], stderr).toEqual([
      0,
      expect.stringContaining("2 whole, 0 retaken, 0 missing. Mended 2 tracks."),
    ]);
    const report = await desktop.slice("--cue");
    for (const { title, audio } of tracks) await expectExact(report.pathOf(title), audio);
    expect(report.tracks.map(({ mendsSec }) => mendsSec.map(Math.round))).toEqual([
      expect.arrayContaining([5]),
      expect.arrayContaining([9]),
    ]);
    expect(readFileSync(join(desktop.folder, report.listings[0]), "utf8")).toContain('TITLE "(unmended) Holed"');
    const { stdout: cleaned } = await desktop.run([SLICE, "clean", "--yes"]);
    expect(filesIn(desktop.folder, "**/*.wav"), cleaned).toEqual([]);
  },
);

desktopTest("a followed play whose position stands before its end gives no file", async () => {
  await using desktop = await startDesktop();
  const tracks = [{ title: "Offline", audio: song(1, 12), offlineAtSec: 6, offlineSec: 99 }];
  await (await startSpotify(desktop, tracks, { isPaused: true })).says(/Ready/);
  await (await desktop.record(["--play", "--retakes", "0", "--duration", "18s"])).done;
  expect((await desktop.slice()).tracks).toMatchObject([
    { outcome: "incomplete", reason: expect.stringContaining("stood still") },
  ]);
});
