// record --want, night after night, with the same lists and no slice between.

import { expect } from "bun:test";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { QUANTUM, startDesktop } from "../support/desktop.ts";
import { desktopTest } from "../support/desktop-test.ts";
import { expectExact } from "../support/expectations.ts";
import { filesIn, RECORD, SLICE } from "../support/run.ts";
import { concat, framesOf, part, RATE, silence, song, soundOf, tune } from "../support/signals.ts";
import { CREDENTIALS, startApi } from "../support/spotify-api.ts";
import { startSpotify } from "../support/spotify-player.ts";
import { spotifyId } from "../support/synthetic.ts";
import { decode, endErrors } from "../support/witness.ts";

const record = (desktop, ...flags) => desktop.start([RECORD, ...QUANTUM, ...flags]).done;
const counts = async (desktop) => JSON.parse((await desktop.run([SLICE, "status", "--json"])).stdout).counts;

/** Runs one night, which must end well and for this reason. Resolves to its output. */
async function night(desktop, flags, duration, ending) {
  const { code, stdout, stderr } = await record(desktop, ...flags, "--duration", duration);
  expect([code, /in time|is done|Nothing to record/.exec(stdout)?.[0]], stdout + stderr).toEqual([0, ending]);
  return stdout + stderr;
}

desktopTest("mpv fills the mirror of an M3U in two nights, and the third has nothing to do", async () => {
  await using desktop = await startDesktop();
  const pieces = { One: song(1, 4), Two: concat(silence(1.3), song(2, 3)), Three: song(3, 24) };
  await desktop.files(pieces);
  await Bun.write(join(desktop.home, "music/Mine.m3u"), "#EXTM3U\n1.flac\n2.flac\n3.flac\n");
  mkdirSync(join(desktop.folder, "lib"));
  desktop.mpv([], "--idle=yes");
  const flags = ["--player", "mpv", "--want", "../music/Mine.m3u", "-c", "lib"];
  let story = await night(desktop, flags, "44s", "in time");
  story += await night(desktop, flags, "200s", "is done");
  story += await night(desktop, flags, "200s", "Nothing to record");
  expect([story.includes("warning"), await counts(desktop)], story).toMatchObject([false, { recorded: 3, wanted: 3 }]);
  const report = await desktop.slice("-c", "lib");
  for (const [title, audio] of Object.entries(pieces)) await expectExact(report.pathOf(title), audio);
  await desktop.run([SLICE, "--promote", "--clean", "-c", "lib"]);
  expect([await counts(desktop), filesIn(desktop.folder, "**/*.wav")]).toMatchObject([{ have: 3, wanted: 3 }, []]);
  expect(readFileSync(join(desktop.folder, "lib/Mine.m3u8"), "utf8").match(/\w+(?=\.flac)/g)).toEqual(
    Object.keys(pieces),
  );
});

desktopTest("a client as harsh as Spotify's fills the mirror of Liked Songs, a gapless album end to end", async () => {
  await using desktop = await startDesktop();
  const whole = tune(9, 11, { fadeSec: 1 });
  const tracks = [
    { title: "Side A", audio: part(whole, 0, 5.3117), album: "Suite" },
    { title: "Side B", audio: part(whole, 5.3117), album: "Suite" },
    { title: "Dead", audio: song(3, 4), album: "Gone", isDead: true },
    { title: "Single", audio: song(4, 25), album: "Single" },
    { title: "Another", audio: song(5, 30), album: "Radio" },
  ];
  const listed = tracks.map(({ audio, ...track }, index) => ({
    ...track,
    id: spotifyId(index + 1),
    number: index + 1,
    isrc: `X${index}`,
    lengthMs: Math.floor((1000 * framesOf(audio)) / RATE),
  }));
  using api = await startApi(listed);
  Object.assign(api, { lists: { liked: { tracks: [listed[0], listed[1], listed[3]] } }, scope: "user-library-read" });
  Object.assign(desktop.env, api.env);
  await Bun.write(join(desktop.home, ".srs/config.json"), JSON.stringify(CREDENTIALS));
  const links = { [`spotify:album:${api.albumIdOf(listed[0])}`]: [0, 1] };
  const player = await startSpotify(desktop, tracks, { isPaused: true, isHarsh: true, links });
  await player.says(/Ready/);
  await desktop.mpris("spotify", "org.mpris.MediaPlayer2.Player.OpenUri", `string:spotify:track:${spotifyId(5)}`);
  const flags = ["--want", "liked"];
  let story = await night(desktop, flags, "80s", "in time");
  // The dead link joins the list only now, as how far the first night comes depends on the machine. It gets two nights.
  api.lists.liked.tracks = listed.slice(0, 4);
  story += await night(desktop, flags, "240s", "is done");
  story += await night(desktop, flags, "60s", "is done");
  story += await night(desktop, flags, "60s", "Nothing to record");
  expect(story.match(/warning.*/g)).toEqual([expect.stringMatching(/Dead .*would not play/)]);
  expect(player.stdout.match(/^(Volume|Shuffle).*/gm).slice(0, 4)).toEqual([
    "Shuffle false",
    "Volume 1",
    "Shuffle true",
    "Volume 0",
  ]);
  const report = await desktop.slice();
  await expectExact(report.pathOf("Single"), tracks[3].audio);
  const joined = concat(await decode(report.pathOf("Side A")), await decode(report.pathOf("Side B")));
  expect(endErrors(soundOf(joined), whole), story).toEqual([0, 0]);
  const { stdout } = await desktop.run([SLICE, "clean", "--yes"]);
  expect([await counts(desktop), filesIn(desktop.folder, "**/*.wav")], stdout).toMatchObject([
    { have: 3, missing: 1, wanted: 4 },
    [],
  ]);
});

desktopTest("a client that is killed, or is not there, gives exit 1 and a notification", async () => {
  await using desktop = await startDesktop();
  const monitor = desktop.start(["dbus-monitor", "member=Notify"]);
  const player = await startSpotify(desktop, [{ title: "One", audio: song(1, 30) }], { isPaused: true });
  await player.says(/Ready/);
  const recorder = await desktop.record(["--open", "spotify:album:a", "--stop-when-idle", "2s"]);
  await recorder.says(/- One\n/);
  player.kill("SIGKILL");
  expect(await recorder.done).toMatchObject({ code: 1, stderr: expect.stringContaining("The player quit") });
  const absent = await record(
    desktop,
    "--want",
    `spotify:track:${spotifyId(2)}`,
    "--duration",
    "1s",
    "--quiet",
    "--notify",
  );
  expect(absent).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringMatching(/^[\d:]{8} error: The player spotify is not running/m),
  });
  // With no timeout, it is still there in the morning.
  await monitor.says(/recording failed"\s+string "The player spotify is not running.*"desktop-entry".*int32 0\n/s);
  await Bun.write(join(desktop.folder, "share"), "");
  await desktop.run([SLICE, "--quiet", "--promote", "-c", "share/Music", "--want", `spotify:track:${spotifyId(2)}`]);
  await monitor.says(/needs you".*The last nightly slice failed/s);
  expect((await desktop.run([SLICE, "status"])).stdout).toMatch(
    /Last night.*failed: The player spotify is not running/,
  );
});
