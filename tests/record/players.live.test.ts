import { expect } from "bun:test";
import { join } from "node:path";
import { startDesktop } from "../support/desktop.ts";
import { desktopTest } from "../support/desktop-test.ts";
import { expectHolds } from "../support/expectations.ts";
import { withoutRestart } from "../support/live-recording.ts";
import { filesIn, until } from "../support/run.ts";
import { concat, part, silence, song, tune } from "../support/signals.ts";
import { CREDENTIALS, startApi } from "../support/spotify-api.ts";
import { startSpotify } from "../support/spotify-player.ts";
import { spotifyId } from "../support/synthetic.ts";
import { decode, encode, flacTags, isSameAudio, probe } from "../support/witness.ts";

const three = (seconds) => ({ One: song(1, seconds), Two: song(2, seconds), Three: song(3, seconds) });

async function expectAllWritten(desktop, pieces) {
  const report = await desktop.slice();
  expect(
    report.outcomes.filter((line) => line.endsWith("written")),
    report.outcomes.join(),
  ).toEqual(Object.keys(pieces).map((title) => `${title}: written`));
  for (const [title, audio] of Object.entries(pieces)) await expectHolds(report.pathOf(title), audio);
  return report;
}

desktopTest.each(["pulse", "pipewire"])("mpv --ao=%s under timeout gives three exact, tagged files", async (ao) => {
  await using desktop = await startDesktop();
  // At the end of its list, mpv's native output never sends what is left of a quantum.
  const pieces = { ...three(7), Three: concat(song(3, 7), silence(0.05)) };
  const files = await desktop.files(pieces);
  // A native stream has one quantum in hand, so a busy machine leaves real dropouts in it, which take retakes.
  const recorder = await desktop.record(["--player", "mpv", "--retakes", "2"], { before: ["timeout", "100"] });
  await desktop.mpv(files, `--ao=${ao}`).exited;
  await Bun.sleep(1000);
  // This is how timeout's own timer tells it that the time is up.
  recorder.kill("SIGALRM");
  const { code, stderr } = await recorder.done;
  expect(code).toBe(124);
  expect(stderr).toMatch(/Tone Generator - One\n.*Tone Generator - Two\n.*Tone Generator - Three\n/s);
  expect(await desktop.sinkNames()).toEqual(["speakers"]);

  const report = await expectAllWritten(desktop, pieces);
  expect(filesIn(join(desktop.folder, "tracks"))).toEqual(
    ["1. One", "2. Two", "3. Three"].map((name) => `Test Signals - Tone Generator/Disk 1/${name}.flac`),
  );
  expect(await flacTags(report.pathOf("Two"))).toMatchObject({
    TITLE: "Two",
    ARTIST: "Tone Generator",
    ALBUM: "Test Signals",
    TRACKNUMBER: "2",
  });
  expect((await probe(report.pathOf("Two"))).audio).toMatchObject({ bits_per_raw_sample: "16", sample_rate: "44100" });
  expect((await desktop.slice()).counts).toMatchObject({ written: 0, uncertain: 0 });
});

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

// PipeWire drops the first frame of a stream that was moved from a sink of another rate.
desktopTest.each([["is moved there", "auto", 1]])(
  "a piece in four gapless files comes back, end to end, when the stream %s",
  async (_, device, lostFrames) => {
    await using desktop = await startDesktop();
    const source = tune(9, 20);
    const cuts = [0, 4.7311, 10.1093, 15.3007, 20];
    const titles = ["I", "II", "III", "IV"];
    const files = await desktop.files(
      Object.fromEntries(titles.map((title, index) => [title, part(source, cuts[index], cuts[index + 1])])),
    );
    const recorder = await desktop.record(["--player", "mpv", "--play", "--stop-when-idle", "3s"]);
    desktop.mpv(files, "--gapless-audio=yes", "--pause", `--audio-device=${device}`);
    await recorder.done;
    const report = await desktop.slice();
    // A busy machine leaves real dropouts, and their retakes leave duplicates.
    const hadDropout = desktop
      .events()
      .some(({ type, isHole, frame, endFrame }) => type === "hole" || (isHole && endFrame - frame < 0.6 * 44_100));
    const tracks = withoutRestart(report).filter(({ outcome }) => !hadDropout || outcome !== "duplicate");
    expect(tracks.map(({ title, outcome }) => [title, outcome])).toEqual(titles.map((title) => [title, "written"]));
    const parts = await Promise.all(titles.map((title) => decode(report.pathOf(title))));
    expect(isSameAudio(concat(...parts).subarray(2 * lostFrames), source.subarray(2 * lostFrames))).toBe(true);
    expect(isSameAudio(parts[1], part(source, cuts[1], cuts[2]))).toBe(true);
  },
);

desktopTest("real PulseAudio", async () => {
  await using desktop = await startDesktop({ server: "pulseaudio" });
  const pieces = three(5);
  const files = await desktop.files(pieces);
  const recorder = await desktop.record(["--player", "mpv", "--play", "--stop-when-idle", "4s"]);
  desktop.mpv(files, "--pause", "--pulse-buffer=400");
  expect((await recorder.done).code).toBe(0);
  await expectAllWritten(desktop, pieces);
  expect(await desktop.sinkNames()).toEqual(["speakers"]);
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
  await encode(join(desktop.home, "library/renamed.flac"), song(2, 1), { spotifyTrackId: spotifyId(2) });
  const tracks = [
    { title: "One", audio: pieces.One },
    { title: "Known", audio: song(2, 20) },
    { title: "Three", audio: pieces.Three },
  ];
  const player = await startSpotify(desktop, tracks, { loop: true, isPaused: true });
  await player.says(/Ready/);
  const recorder = await desktop.record([
    "--open",
    "https://open.spotify.com/playlist/abc?si=1",
    "-c",
    join(desktop.home, "library"),
  ]);
  const { code, stdout, stderr } = await recorder.done;
  expect(code).toBe(0);
  expect(stdout).toContain("every track left in the playlist is known");
  expect(stderr).toMatch(
    /Skipping First Artist - Known: the library has it(.|\n)*Skipping First Artist - One: it is already in this recording/,
  );
  expect(player.stdout).toContain("Open spotify:playlist:abc");
  expect(player.stdout.match(/Next/g).length).toBeLessThan(9);
  expect(desktop.events().filter(({ type }) => type === "skip").length).toBeGreaterThan(1);
  await expectAllWritten(desktop, pieces);
});

desktopTest("srs's three files, made by ffmpeg's pulse input, are sliced with srs's config and flags", async () => {
  await using desktop = await startDesktop();
  const pieces = Object.values(three(6));
  using api = await startApi(
    pieces.map((audio, index) => ({
      id: spotifyId(index),
      title: `Piece ${index}`,
      number: index + 1,
      lengthMs: Math.floor(audio.length / 88.2),
    })),
  );
  await Bun.write(join(desktop.home, ".srs/config.json"), JSON.stringify(CREDENTIALS));
  await desktop.pactl(
    "load-module",
    "module-null-sink",
    "sink_name=SpotifySink",
    "format=float32le",
    "rate=44100",
    "sink_properties='node.force-rate=44100 node.force-quantum=8192'",
  );
  const whole = await encode(join(desktop.home, "all.flac"), concat(silence(1), ...pieces));
  const input = ["-f", "pulse", "-ac", "2", "-ar", "44100", "-i", "SpotifySink.monitor"];
  const capture = desktop.start([
    "ffmpeg",
    "-hide_banner",
    "-nostats",
    ...input,
    "-c:a",
    "pcm_f32le",
    "-rf64",
    "auto",
    "session_record.wav",
  ]);
  await capture.says(/Duration: N\/A/);
  const player = desktop.mpv([whole], "--audio-device=pulse/SpotifySink");
  await until(() => player.stdout.includes("AO: "), "mpv");
  const lines = pieces.map((_, index) => `${(Date.now() / 1000 + 6 * index + 0.5).toFixed(3)},${spotifyId(index)}\n`);
  await player.done;
  await Bun.sleep(1500);
  await Bun.write(join(desktop.folder, "session_ffmpeg.log"), (await capture.stop("SIGINT")).stderr);
  await Bun.write(join(desktop.folder, "session_timestamps.txt"), lines.join(""));

  Object.assign(desktop.env, api.env);
  const report = await desktop.slice("-o", "out", "-c", "lib");
  expect(filesIn(join(desktop.folder, "out"))).toEqual(
    [0, 1, 2].map((index) => `Album - First Artist/Disk 1/${index + 1}. Piece ${index}.flac`),
  );
  for (const [index, audio] of pieces.entries()) await expectHolds(report.pathOf(`Piece ${index}`), audio);
  expect(await flacTags(report.pathOf("Piece 1"))).toMatchObject({
    TITLE: "Piece 1",
    ARTIST: "First Artist; Second Artist",
    spotifyTrackId: spotifyId(1),
  });
  expect((await probe(report.pathOf("Piece 1"))).cover).toMatchObject({
    width: 640,
    tags: { comment: "Cover (front)" },
  });
});
