import { expect } from "bun:test";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { startDesktop } from "../support/desktop.ts";
import { desktopTest } from "../support/desktop-test.ts";
import { expectRefusal } from "../support/expectations.ts";
import { SINK, startNight } from "../support/live-recording.ts";
import { AS_USER, copyOut, RECORD, run, scratch, WITH_MOUNTS } from "../support/run.ts";
import { RATE } from "../support/signals.ts";
import { probe } from "../support/witness.ts";

const wavOf = (desktop, folder = "") => join(desktop.folder, folder, "session_record.wav");

desktopTest.each([
  ["SIGTERM", "the process"],
  ["SIGINT", "its group"],
  ["SIGHUP", "its group"],
])("%s to %s leaves whole files, a paused player, silent speakers and no sink", async (signal, target) => {
  await using desktop = await startDesktop();
  const settings = async () => [
    await desktop.pactl("get-default-sink"),
    (await desktop.run(["pw-metadata", "-n", "settings"])).stdout,
  ];
  const before = await settings();
  const speakers = desktop.start(["parec", "--device=speakers.monitor", "--latency-msec=50", "--raw"]);
  const night = await startNight(desktop, { seconds: [4, 30], before: ["setsid"] });
  await night.reach("Two");
  expect(await settings()).toEqual(before);
  process.kill(target === "its group" ? -night.recorder.pid : night.recorder.pid, signal);
  expect(await night.recorder.done).toMatchObject({ code: 0, stdout: expect.stringContaining(`stopped: ${signal}`) });

  const last = desktop.events().at(-1);
  expect([last.type, last.frame]).toEqual(["end", (await probe(wavOf(desktop))).audio.duration_ts]);
  const [sinks, [stream]] = [await desktop.list("sinks"), await desktop.list("sink-inputs")];
  expect([sinks.length, stream.sink, stream.corked]).toEqual([1, sinks[0].index, true]);
  expect(await settings()).toEqual(before);
  expect((await night.expectWritten("One")).outcomes).toContain("Two: cut-off");
  expect(new Set(speakers.stdout)).toEqual(new Set("\0"));
});

desktopTest("a second record is refused; after kill -9 the audio is there and the sink is reclaimed", async () => {
  await using desktop = await startDesktop();
  const night = await startNight(desktop, { seconds: [4, 30] });
  expectRefusal(await desktop.run([RECORD]), /SpotifySink is in use by another record/);
  await night.reach("Two");
  const killedSec = Date.now() / 1000;
  await night.recorder.stop("SIGKILL");
  const headerSec = (await probe(wavOf(desktop))).audio.duration_ts / RATE;
  expect(killedSec - desktop.events()[0].startUnixSec - headerSec).toBeLessThan(2);
  await night.expectWritten("One");

  const first = readFileSync(wavOf(desktop));
  expect(await desktop.sinkNames()).toContain(SINK);
  const { code, stderr } = await desktop.run([RECORD, "--player", "mpv", "--duration", "2s"]);
  expect([code, stderr]).toEqual([0, expect.stringContaining("Put back what an earlier record had changed")]);
  expect(await desktop.sinkNames()).toEqual(["speakers"]);
  expect(readFileSync(wavOf(desktop)).equals(first)).toBe(true);
  const second = readdirSync(desktop.folder).find((name) => /^session-\d{8}-\d{6}$/.test(name));
  expect(Number((await probe(wavOf(desktop, second))).format.duration)).toBeWithin(1.9, 6);
});

desktopTest("cron's environment: no terminal, no PATH, another locale, and no way to the bus", async () => {
  await using desktop = await startDesktop();
  const script = 'mount -t tmpfs none /run && mkdir /run/user && ln -s "$XDG_RUNTIME_DIR" /run/user/0 && exec "$@"';
  const cron = ["env", "-i", `HOME=${desktop.home}`, "PATH=/nonexistent", "LC_ALL=de_DE.UTF-8", "LANGUAGE=de"];
  const night = await startNight(desktop, {
    seconds: [4, 4],
    before: [...WITH_MOUNTS, "sh", "-c", script, "sh", ...cron],
  });
  const { code, stderr } = await night.finish();
  expect([code, stderr]).toEqual([
    0,
    expect.stringMatching(
      /\n\d\d:\d\d:\d\d 0:0\d {2}Tone Generator - One\n(.*starting it again.\n)?[\d:]{8} 0:\d\d {2}Tone Generator - Two\n/,
    ),
  ]);
  expect(stderr).not.toContain("\x1b");
  expect(stderr).not.toContain("volume");
  await night.expectWritten("One", "Two");
});

desktopTest("a small disk brings a warning at the start, and a clean stop before it is full", async () => {
  await using desktop = await startDesktop();
  const script = 'mkdir small && mount -t tmpfs -o size=5m none small && "$@"; code=$?; cp small/* .; exit $code';
  const before = [...WITH_MOUNTS, "sh", "-c", script, "sh"];
  const night = await startNight(desktop, { seconds: [4, 30], flags: ["-d", "small", "--duration", "1h"], before });
  const { code, stderr } = await night.recorder.done;
  expect([code, stderr]).toEqual([1, expect.stringMatching(/of the 1:00:00 asked for(.|\n)*error: .*nearly full/)]);
  expect(desktop.events().at(-1)).toMatchObject({ type: "end", frame: (statSync(wavOf(desktop)).size - 96) / 8 });
  await night.expectWritten("One");
});

desktopTest("no sound server, no bus and an unwritable folder are one line each", async () => {
  await using desktop = await startDesktop();
  expectRefusal(await desktop.run([RECORD, "-d", "/proc/nowhere"]), /Cannot record into \/proc\/nowhere.*-d/);
  const nobus = { ...desktop.env, DBUS_SESSION_BUS_ADDRESS: `unix:path=${desktop.home}/none` };
  expectRefusal(await desktop.run([RECORD], { env: nobus }), /No D-Bus session bus/);
  const home = scratch();
  const alone = { cwd: home, env: { XDG_RUNTIME_DIR: home, PULSE_SERVER: `unix:${home}/none` } };
  expectRefusal(await run([...AS_USER, copyOut(RECORD)], alone), /No sound server answers.*Start PipeWire/);
  expect([existsSync(wavOf(desktop)), await desktop.sinkNames()]).toEqual([false, ["speakers"]]);
});
