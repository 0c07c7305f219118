import { expect } from "bun:test";
import { startDesktop } from "../../support/desktop.ts";
import { desktopTest } from "../../support/desktop-test.ts";
import { SINK, startNight, withoutRestart } from "../../support/live-recording.ts";
import { song } from "../../support/signals.ts";
import { startSpotify } from "../../support/spotify-player.ts";

const WITHIN_SEC = 10;
const onStream = (command, value) => async (desktop) =>
  desktop.pactl(command, `${(await desktop.list("sink-inputs"))[0].index}`, value);
const setPlayerVolume = (desktop) =>
  desktop.mpris(
    "mpv",
    "org.freedesktop.DBus.Properties.Set",
    "string:org.mpris.MediaPlayer2.Player",
    "string:Volume",
    "variant:double:0.5",
  );
const intrude = (desktop) => desktop.start(["pacat", `--device=${SINK}`, "--client-name=Chimes", "/dev/urandom"]);

desktopTest.each([
  ["a stream at half volume", onStream("set-sink-input-volume", "50%"), /stream is at 50% volume/],
  ["a player at half volume", setPlayerVolume, /player is at 50% volume/],
  ["a muted stream", onStream("set-sink-input-mute", "1"), /stream is muted/],
  ["another program in the sink", intrude, /Another program \(Chimes\)/],
])("%s is warned of, and reported against the track", async (_, disturb, message) => {
  await using desktop = await startDesktop();
  const night = await startNight(desktop, { seconds: [4, 6], flags: ["--retakes", "0"] });
  await night.reach("Two");
  await disturb(desktop);
  await night.recorder.says(message, WITHIN_SEC);
  await night.finish();
  const [one, two] = withoutRestart(await desktop.slice());
  expect(one).toMatchObject({ outcome: "written", warnings: [] });
  expect([two.outcome, two.reason]).toEqual(["uncertain", expect.stringMatching(message)]);
});

desktopTest("a stream that is resampled", async () => {
  await using desktop = await startDesktop();
  const night = await startNight(desktop, { seconds: [5], flags: ["--rate", "48000"] });
  await night.recorder.says(/44100 Hz stream is resampled to 48000 Hz/, WITHIN_SEC);
  await night.finish();
  expect((await desktop.slice()).tracks[0].warnings).toEqual([expect.stringContaining("Record with --rate 44100")]);
});

desktopTest("a player that the quantum starves", async () => {
  await using desktop = await startDesktop();
  const night = await startNight(desktop, {
    seconds: [3],
    flags: ["--quantum", "8192", "--retakes", "0"],
    // On a busy machine, a native stream that must be moved may stay unlinked for seconds, which is another fault.
    mpvFlags: ["--ao=pipewire", "--audio-device=pipewire/SpotifySink", "--audio-buffer=0.02"],
  });
  await night.recorder.says(/starved.*smaller --quantum/, WITHIN_SEC + 5);
  await night.finish();
  const { counts, tracks } = await desktop.slice();
  expect([counts.written, tracks.at(-1).reason]).toEqual([0, expect.stringContaining("starved")]);
});

desktopTest("Playing with a silent sink gives a warning and no file", async () => {
  await using desktop = await startDesktop();
  const tracks = [{ title: "Elsewhere", audio: song(1, 8) }];
  await (await startSpotify(desktop, tracks, { isSilent: true, isPaused: true })).says(/Ready/);
  const recorder = await desktop.record(["--play", "--stop-when-idle", "3s"]);
  await recorder.says(/says Playing, but the sink is silent/, WITHIN_SEC);
  await recorder.done;
  expect((await desktop.slice()).outcomes).toEqual(["Elsewhere: silent"]);
});
