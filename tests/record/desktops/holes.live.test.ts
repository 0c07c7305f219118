import { expect } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { startDesktop } from "../../support/desktop.ts";
import { desktopTest } from "../../support/desktop-test.ts";
import { captureOf, logged, recordsOn, SINK, startUnmended } from "../../support/live-recording.ts";
import { freeze } from "../../support/mishaps.ts";
import { until, WITH_MOUNTS } from "../../support/run.ts";
import { song } from "../../support/signals.ts";

// Afterwards the sink may make up the missed cycles, so that no frame is missing and only the track shows the stall.
desktopTest("when everything stands still for a while, that track alone is left out", async () => {
  await using desktop = await startDesktop();
  const night = await startUnmended(desktop, { seconds: [4, 11, 4] });
  const { recorder, player } = night;
  await night.reach("Two", 3.5);
  await freeze([...desktop.serverPids(), recorder.pid, captureOf(recorder), player.pid], 4);
  expect((await night.finish()).code).toBe(0);
  await night.expectWritten("One", "Three");
});

desktopTest("a suspend, which shows only as a leap in uptime, is a hole", async () => {
  await using desktop = await startDesktop();
  const uptime = join(desktop.home, "uptime");
  await Bun.write(uptime, "1000.00 0.00\n");
  const before = [...WITH_MOUNTS, "sh", "-c", 'mount --bind "$0" /proc/uptime && exec "$@"', uptime];
  const night = await startUnmended(desktop, { seconds: [4, 6, 4], before });
  await night.reach("Two");
  writeFileSync(uptime, "4600", { flag: "r+" });
  expect((await night.finish()).stderr).toContain("the machine was suspended");
  expect((await night.expectWritten("One", "Three")).outcomes).toContain("Two: dropout");
});

desktopTest.each(["Server", "Bus"])("a restart of the %s is outlasted", async (part) => {
  await using desktop = await startDesktop();
  const night = await startUnmended(desktop, { seconds: [4, 30] });
  night.pieces.Three = song(3, 4);
  await night.reach("Two");
  await desktop[`stop${part}`]();
  await logged(desktop, "hole");
  await night.player.stop("SIGKILL");
  await desktop[`start${part}`]();
  if (part === "Server") await night.recorder.says(/Capture is running again/);
  // A new stream may begin on the speakers, so the track is held until record has it in the sink.
  const player = desktop.mpv(await desktop.files({ Three: night.pieces.Three }), "--pause");
  await until(async () => (await desktop.streamsIn(SINK)).length > 0, "the new stream to be in the sink");
  await until(() => desktop.events().some(({ track }) => track?.title === "Three"), "the new player to be followed");
  await desktop.mpris("mpv", "org.mpris.MediaPlayer2.Player.Play");
  await player.exited;
  await recordsOn(desktop);
  expect((await night.recorder.stop()).code).toBe(0);
  await night.expectWritten("One", "Three");
});

desktopTest.each([
  ["Server", /error: Capture stopped .* could not start again/],
  ["Bus", /error: The session bus went away and did not come back/],
])("when the %s stays away, record ends with exit 1 and whole files", async (part, message) => {
  await using desktop = await startDesktop();
  const night = await startUnmended(desktop, { seconds: [4, 30] });
  await night.reach("Two");
  await desktop[`stop${part}`]();
  expect(await night.recorder.done).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect((await night.expectWritten("One")).warnings).toEqual([expect.stringContaining("ended early")]);
});
