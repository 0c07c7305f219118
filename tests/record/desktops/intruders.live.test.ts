// Other programs' streams that are paused when record finds them in its sink.

import { expect } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { startDesktop } from "../../support/desktop.ts";
import { desktopTest } from "../../support/desktop-test.ts";
import { SINK } from "../../support/live-recording.ts";
import { until } from "../../support/run.ts";
import { tune } from "../../support/signals.ts";
import { decode } from "../../support/witness.ts";

const SERVERS = ["pipewire", "pulseaudio"];
const PLAY =
  "dbus-send --print-reply --dest=org.mpris.MediaPlayer2.mpv /org/mpris/MediaPlayer2 org.mpris.MediaPlayer2.Player.Play";

const intrusions = (desktop) => desktop.events().filter(({ fault }) => fault === "intruder");

/** Resolves when its stream has been moved out. */
async function intrudePaused(desktop) {
  const other = desktop.mpv(await desktop.files({ One: tune(1, 20) }), "--pause", `--audio-device=pulse/${SINK}`);
  await other.says(/AO: /);
  const { index } = (await desktop.list("sinks")).find(({ name }) => name === "speakers");
  await until(async () => (await desktop.list("sink-inputs"))[0].sink === index, "the stream to be moved out");
}

desktopTest.each(SERVERS)("on %s, one that stays paused is moved out, and spoils nothing", async (server) => {
  await using desktop = await startDesktop({ server });
  const recorder = await desktop.record([]);
  await intrudePaused(desktop);
  await Bun.sleep(1000);
  expect((await recorder.stop()).stderr).not.toMatch(/Another program/);
  expect(intrusions(desktop)).toEqual([]);
});

desktopTest.each(SERVERS)("on %s, one that begins to sound as it is moved out is logged", async (server) => {
  await using desktop = await startDesktop({ server });
  const slowPactl = `#!/bin/sh\n[ "$1" = move-sink-input ] && ${PLAY} && sleep 2\nexec ${Bun.which("pactl")} "$@"\n`;
  writeFileSync(join(desktop.home, "pactl"), slowPactl, { mode: 0o755 });
  const recorder = await desktop.record([], { env: { ...desktop.env, PATH: `${desktop.home}:${process.env.PATH}` } });
  await intrudePaused(desktop);
  await recorder.says(/Another program \(mpv\)/);
  const { frame: endFrame } = await until(() => intrusions(desktop)[1], "the fault's end");
  await recorder.stop();
  const audio = await decode(join(desktop.folder, "session_record.wav"));
  expect(audio.findIndex(Boolean) >> 1).toBeGreaterThanOrEqual(intrusions(desktop)[0].frame);
  expect(audio.findLastIndex(Boolean) >> 1).toBeLessThanOrEqual(endFrame);
});
