import { expect } from "bun:test";
import { join } from "node:path";
import { startDesktop } from "../support/desktop.ts";
import { desktopTest } from "../support/desktop-test.ts";
import { captureOf, recordsOn, startUnmended } from "../support/live-recording.ts";
import { removeSink } from "../support/mishaps.ts";
import { song } from "../support/signals.ts";
import { decode } from "../support/witness.ts";

desktopTest.each([
  ["the sink is removed", (desktop) => removeSink(desktop)],
  ["the capture is killed", (_, night) => process.kill(captureOf(night.recorder), "SIGKILL")],
  ["the capture hangs", (_, night) => process.kill(captureOf(night.recorder), "SIGSTOP")],
])("when %s, the hole is logged and the tracks around it keep their cuts", async (_, disturb) => {
  await using desktop = await startDesktop();
  const night = await startUnmended(desktop, { seconds: [4, 11, 4] });
  // Nearer to its beginning, record would start the track again.
  await night.reach("Two", 3.5);
  await disturb(desktop, night);
  expect(await night.finish()).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("Audio is missing from the recording"),
  });
  expect((await night.expectWritten("One", "Three")).outcomes).toContain("Two: dropout");
  expect(await desktop.sinkNames()).toEqual(["speakers"]);
});

desktopTest.each(["pipewire", "pulseaudio"])(
  "on %s, no other source is captured when the sink goes",
  async (server) => {
    await using desktop = await startDesktop({ server });
    await desktop.pactl("set-default-source", "speakers.monitor");
    await desktop.mpv(await desktop.files({ Private: song(1, 30) })).says(/AO: /);
    const recorder = await desktop.record([]);
    await removeSink(desktop);
    await recorder.says(/Capture is running again/);
    await recordsOn(desktop);
    await recorder.stop();
    expect(new Set(await decode(join(desktop.folder, "session_record.wav")))).toEqual(new Set([0]));
  },
);
