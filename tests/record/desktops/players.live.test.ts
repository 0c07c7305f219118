import { expect } from "bun:test";
import { join } from "node:path";
import { startDesktop } from "../../support/desktop.ts";
import { desktopTest } from "../../support/desktop-test.ts";
import { expectHolds } from "../../support/expectations.ts";
import { expectAllWritten, three } from "../../support/live-recording.ts";
import { concat, silence, song, tune } from "../../support/signals.ts";
import { CREDENTIALS, startApi } from "../../support/spotify-api.ts";
import { startSpotify } from "../../support/spotify-player.ts";
import { spotifyId } from "../../support/synthetic.ts";
import { encode, flacTags, probe } from "../../support/witness.ts";

desktopTest("a native stream that plays before it is linked keeps its opening", async () => {
  await using desktop = await startDesktop();
  const pieces = three(5);
  const files = await desktop.files(pieces);
  const recorder = await desktop.record(["--player", "mpv", "--retakes", "2", "--stop-when-idle", "3s"]);
  const links = desktop.start(["pw-link", "--monitor", "--output"]);
  desktop.mpv(files, "--ao=pipewire", "--audio-device=pipewire/SpotifySink");
  await links.says(/mpv:output_FR/);
  const sessionManager = desktop.serverPids()[1];
  process.kill(sessionManager, "SIGSTOP");
  await Bun.sleep(500);
  process.kill(sessionManager, "SIGCONT");
  expect((await recorder.done).stderr).toContain("starting it again");
  await expectHolds((await desktop.slice()).pathOf("One"), pieces.One);
});

desktopTest("a Spotify-like client: early changes, an ad, a skip, a pause, a seek and a repeat", async () => {
  await using desktop = await startDesktop();
  using api = await startApi();
  const pieces = { One: song(1, 5), Two: song(2, 5), Three: song(3, 5), Four: song(4, 5) };
  const recorder = await desktop.record(["--stop-when-idle", "8s"]);
  await startSpotify(desktop, [
    { title: "One", audio: pieces.One, artUrl: `${api.base}/image/large` },
    { title: "Advertisement", kind: "ad", audio: concat(tune(5, 3), silence(0.3)) },
    { title: "Two", audio: pieces.Two },
    { title: "Skipped", audio: song(6, 20), skipAtSec: 3 },
    { title: "Three", audio: pieces.Three },
    { title: "Paused", audio: song(7, 6), pauseAtSec: 3 },
    { title: "Sought", audio: song(8, 10), seekAtSec: 3.5 },
    { title: "Four", audio: pieces.Four, repeats: 1 },
  ]);
  expect((await recorder.done).code).toBe(0);
  const report = await expectAllWritten(desktop, pieces);
  expect(report.outcomes).toEqual(
    expect.arrayContaining([
      "Advertisement: ad",
      "Skipped: skipped",
      "Paused: paused",
      "Sought: sought",
      "Four: duplicate",
    ]),
  );
  expect(report.warnings).toEqual([expect.stringContaining("tags come from the player")]);
  expect(await flacTags(report.pathOf("Two"))).toMatchObject({
    spotifyTrackId: spotifyId(3),
    ARTIST: "First Artist",
    TRACKNUMBER: "3",
    DISCNUMBER: "1",
  });
  expect((await probe(report.pathOf("One"))).cover).toMatchObject({ width: 640 });

  const timestamps = await Bun.file(join(desktop.folder, "session_timestamps.txt")).text();
  expect(timestamps).toMatch(new RegExp(`^\\d{10}\\.\\d{3},${spotifyId(1)}\n[\\d.]+,/com/spotify/ad/\\w+\n`));
  expect(
    (await Bun.file(join(desktop.folder, "session_ffmpeg.log")).text()).match(/Duration: N\/A, start: \d{10}\.\d{6},/g),
  ).toHaveLength(1);

  // With a config, an outage of the API changes nothing.
  await Bun.write(join(desktop.home, ".srs/config.json"), JSON.stringify(CREDENTIALS));
  api.stop();
  Object.assign(desktop.env, api.env);
  expect(await desktop.slice("-o", "again")).toMatchObject({
    counts: { written: 4 },
    warnings: [expect.stringContaining("cannot be reached")],
  });
});

desktopTest("--play rewinds a track that is under way, in a sink made with pw-cli, which stays", async () => {
  await using desktop = await startDesktop();
  const sink =
    "factory.name=support.null-audio-sink node.name=SpotifySink media.class=Audio/Sink object.linger=true audio.position=[FL FR] audio.rate=44100 node.force-rate=44100 node.force-quantum=8192";
  await desktop.run(["pw-cli", "create-node", "adapter", `{ ${sink} }`]);
  const pieces = { One: song(1, 7), Two: song(2, 5) };
  await desktop.mpv(await desktop.files(pieces)).says(/AO: /);
  const recorder = await desktop.record(["--player", "mpv", "--play", "--stop-when-idle", "4s"]);
  expect((await recorder.done).code).toBe(0);
  await expectAllWritten(desktop, pieces);
  expect(await desktop.sinkNames()).toContain("SpotifySink");
});

desktopTest("-c skips what the library has, spares the neighbours, and stops when the playlist is known", async () => {
  await using desktop = await startDesktop();
  const pieces = { One: song(1, 8), Three: song(3, 8) };
  await encode(join(desktop.home, "library/renamed.flac"), song(2, 20), { spotifyTrackId: spotifyId(2) });
  const tracks = [
    { title: "One", audio: pieces.One },
    { title: "Known", audio: song(2, 20) },
    { title: "Three", audio: pieces.Three },
  ];
  const player = await startSpotify(desktop, tracks, { loop: true, isPaused: true });
  await player.says(/Ready/);
  const recorder = await desktop.record(["--play", "-c", join(desktop.home, "library")]);
  const { code, stdout, stderr } = await recorder.done;
  expect(code).toBe(0);
  expect(stdout).toContain("every track left in the playlist is known");
  expect(stderr).toMatch(
    /Skipping First Artist - Known: the library has it(.|\n)*Skipping First Artist - One: it is already in this recording/,
  );
  expect(player.stdout.match(/Next/g).length).toBeLessThan(9);
  expect(desktop.events().filter(({ type }) => type === "skip").length).toBeGreaterThan(1);
  await expectAllWritten(desktop, pieces);
});
