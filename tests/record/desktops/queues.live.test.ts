import { expect } from "bun:test";
import { join } from "node:path";
import { startDesktop } from "../../support/desktop.ts";
import { desktopTest } from "../../support/desktop-test.ts";
import { expectExact, expectHolds } from "../../support/expectations.ts";
import { begin, expectComplete } from "../../support/live-recording.ts";
import { RECORD } from "../../support/run.ts";
import { song, tune } from "../../support/signals.ts";
import { CREDENTIALS, startApi } from "../../support/spotify-api.ts";
import { LIBRESPOT, startSpotify } from "../../support/spotify-player.ts";
import { spotifyId } from "../../support/synthetic.ts";
import { encode } from "../../support/witness.ts";

desktopTest(
  "a queue as Windows saves it: a track, a dead link, an album and a playlist, each followed by autoplay",
  async () => {
    await using desktop = await startDesktop();
    using api = await startApi();
    api.intercept = (path) =>
      path === "/v1/playlists/list/items" && Response.json({ items: [{ item: { id: spotifyId(4) } }] });
    await Bun.write(join(desktop.home, ".srs/config.json"), JSON.stringify(CREDENTIALS));
    const pieces = { Single: song(1, 4), "Side A": song(2, 4), "Side B": song(3, 4), Listed: song(4, 4) };
    const tracks = [
      ...Object.entries(pieces).map(([title, audio]) => ({ title, audio })),
      { title: "Autoplay", album: "Radio", audio: song(5, 30) },
    ];
    const links = {
      ...Object.fromEntries(tracks.map((_, index) => [`spotify:track:${spotifyId(index + 1)}`, [index, 4]])),
      "spotify:album:record": [1, 2, 4],
      "spotify:playlist:list": [3, 4],
    };
    const lines = [
      "# tonight",
      `https://open.spotify.com/track/${spotifyId(1)}?si=x `,
      "",
      `spotify:track:${spotifyId(77)}`,
      "spotify:album:record # both sides",
      "spotify:playlist:list",
    ];
    await Bun.write(join(desktop.home, "queue.txt"), Buffer.from(`\ufeff${lines.join("\r\n")}`, "utf16le"));
    await (await startSpotify(desktop, tracks, { isPaused: true, links })).says(/Ready/);
    const recorder = await desktop.record(["--queue", join(desktop.home, "queue.txt")], {
      env: { ...desktop.env, ...api.env },
    });
    const { code, stdout, stderr } = await recorder.done;
    expect([code, stdout]).toEqual([0, expect.stringMatching(/queue is done\).\n4 whole, \d retaken, 0 missing/)]);
    expect(stderr.match(/warning.*/g)).toEqual([
      expect.stringContaining("autoplay"),
      expect.stringContaining(`${spotifyId(77)} would not play`),
    ]);
    const report = await desktop.slice("--offline");
    expect([report.counts.written, report.missing]).toEqual([4, { count: 0 }]);
    for (const [title, audio] of Object.entries(pieces)) await expectHolds(report.pathOf(title), audio);
  },
);

desktopTest("--open with -c takes the tracks of a playlist that the library lacks", async () => {
  await using desktop = await startDesktop();
  await encode(join(desktop.home, "library/renamed.flac"), song(2, 20), { spotifyTrackId: spotifyId(2) });
  const pieces = { One: song(1, 6), Known: song(2, 20), Three: song(3, 6) };
  const tracks = Object.entries(pieces).map(([title, audio]) => ({ title, audio }));
  const player = await startSpotify(desktop, tracks, { isHarsh: true, isPaused: true });
  await player.says(/Ready/);
  const link = "https://open.spotify.com/playlist/abc?si=1";
  const { code, stdout, stderr } = await (await desktop.record(["--open", link, "-c", join(desktop.home, "library")]))
    .done;
  expect([code, stdout]).toEqual([0, expect.stringContaining("2 whole, 0 retaken, 0 missing")]);
  expect(stderr).toContain("Skipping First Artist - Known: the library has it");
  expect(player.stdout).toContain("Open spotify:playlist:abc");
  const report = await desktop.slice();
  for (const title of ["One", "Three"]) await expectExact(report.pathOf(title), pieces[title]);
});

desktopTest("mpv records a queue of files, and --open of a missing one is an error", async () => {
  await using desktop = await startDesktop();
  const pieces = { One: song(1, 4), Two: song(2, 4) };
  const files = await desktop.files(pieces);
  await Bun.write(
    join(desktop.home, "queue.txt"),
    [files[0], "file:///no/such.flac", Bun.pathToFileURL(files[1])].join("\n"),
  );
  desktop.mpv([], "--idle=yes");
  const recorder = await desktop.record(["--player", "mpv", "--queue", join(desktop.home, "queue.txt")]);
  expect((await recorder.done).stderr).toContain("file:///no/such.flac would not play");
  const report = await desktop.slice();
  for (const [title, audio] of Object.entries(pieces)) await expectHolds(report.pathOf(title), audio);
  expect(report.missing).toEqual({ count: 0 });
  const opened = await desktop.run([RECORD, "--player", "mpv", "--open", "file:///no/such.flac"]);
  expect(opened).toMatchObject({ code: 1, stderr: expect.stringContaining("error: The player opened nothing") });
});

desktopTest.each([["spotifyd", LIBRESPOT]])(
  "a stand-in for %s gives every track, with no warning and no loop of restarts",
  async (name, habits) => {
    await using desktop = await startDesktop();
    const pieces = { One: song(1, 7), Two: tune(2, 6.3), Three: song(3, 7) };
    const { recorder } = await begin(desktop, name, pieces, { flags: [], ...habits, isPaused: false });
    const { log } = await expectComplete(desktop, recorder, pieces);
    expect(log).not.toContain("warning");
    // Only a pause makes a new stream.
    expect(desktop.events().filter(({ status }) => status === "Paused").length).toBeLessThanOrEqual(1);
    expect(log.match(/starting it again/g)?.length ?? 0).toBeLessThanOrEqual(2);
  },
);
