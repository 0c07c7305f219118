import { expect } from "bun:test";
import { join } from "node:path";
import { startDesktop } from "../support/desktop.ts";
import { desktopTest } from "../support/desktop-test.ts";
import { expectHolds } from "../support/expectations.ts";
import { expectAllWritten, recordsOn, three, withoutRestart } from "../support/live-recording.ts";
import { filesIn, until } from "../support/run.ts";
import { concat, part, silence, song, tune } from "../support/signals.ts";
import { CREDENTIALS, startApi } from "../support/spotify-api.ts";
import { spotifyId } from "../support/synthetic.ts";
import { decode, encode, flacTags, isSameAudio, probe } from "../support/witness.ts";

// On a busy machine, PipeWire 0.3.65 can get stuck linking a native stream to speakers at another rate. That one asks for the sink.
desktopTest.each([
  ["pulse", "auto"],
  ["pipewire", "pipewire/SpotifySink"],
])("mpv --ao=%s under timeout gives three exact, tagged files", async (ao, device) => {
  await using desktop = await startDesktop();
  // At the end of its list, mpv's native output never sends what is left of a quantum.
  const pieces = { ...three(7), Three: concat(song(3, 7), silence(0.05)) };
  const files = await desktop.files(pieces);
  // A native stream has one quantum in hand, so a busy machine leaves real dropouts in it, which take retakes.
  const recorder = await desktop.record(["--player", "mpv", "--retakes", "2"], { before: ["timeout", "100"] });
  await desktop.mpv(files, `--ao=${ao}`, `--audio-device=${device}`).exited;
  await recordsOn(desktop);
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
  await recordsOn(desktop, 2);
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
