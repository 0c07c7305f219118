// --launch and --when-idle, with a real mpv.

import { expect } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { findMprisPlugin } from "../../lib/build/system-packages.ts";
import { QUANTUM, startDesktop } from "../support/desktop.ts";
import { desktopTest } from "../support/desktop-test.ts";
import { expectExact } from "../support/expectations.ts";
import { childrenOf, filesIn, proc, RECORD, until, WITH_MOUNTS } from "../support/run.ts";
import { song } from "../support/signals.ts";

const WANT = [...QUANTUM, "--player", "mpv", "--want", "../music/Mine.m3u", "--duration", "100s"];

async function withList(desktop, pieces) {
  const paths = await desktop.files(pieces);
  await Bun.write(join(desktop.home, "music/Mine.m3u"), paths.join("\n"));
  return paths;
}

desktopTest("--launch finds the display, starts the player again when it dies or hangs, and closes it", async () => {
  await using desktop = await startDesktop();
  const pieces = { One: song(1, 4), Two: song(2, 4) };
  await withList(desktop, pieces);
  desktop.start(["sleep", "200"], { env: { ...desktop.env, WAYLAND_DISPLAY: "wayland-7" } });
  const launch = `mpv --idle --no-config --no-video --ao=pulse '--script=${findMprisPlugin()}'`;
  const recorder = await desktop.record([...WANT, "--launch", launch]);
  const player = () => childrenOf(recorder.pid).find((pid) => proc(pid, "comm") === "mpv\n");
  const ids = [];
  for (const signal of ["SIGKILL", "SIGSTOP", undefined]) {
    await until(
      () => player() && !ids.includes(player()) && recorder.stderr.match(/Tone Generator/g)?.length > ids.length,
      "a new player",
      60,
    );
    ids.push(player());
    expect(proc(player(), "environ")).toContain("WAYLAND_DISPLAY=wayland-7");
    if (signal) process.kill(Number(player()), signal);
  }
  const { code, stderr } = await recorder.done;
  expect([code, ids.filter((pid) => existsSync(`/proc/${pid}`))], stderr).toEqual([0, []]);
  const report = await desktop.slice();
  for (const [title, audio] of Object.entries(pieces)) await expectExact(report.pathOf(title), audio);
});

desktopTest("--when-idle leaves a listener alone, also one who takes the player over", async () => {
  await using desktop = await startDesktop();
  const pieces = { One: song(1, 12), Mine: song(2, 60) };
  const paths = await withList(desktop, pieces);
  await Bun.write(join(desktop.home, "music/Mine.m3u"), paths[0]);
  await desktop.mpv([paths[1]], "--idle=yes").says(/AO: /);
  const command = (name, ...args) => desktop.mpris("mpv", `org.mpris.MediaPlayer2.Player.${name}`, ...args);
  const recorder = desktop.start([RECORD, ...WANT, "--when-idle", "3s", "--verbose"]);
  for (const count of [1, 2]) {
    await until(
      () => recorder.stderr.match(/Someone is listening/g)?.length === count,
      () => recorder.stderr,
    );
    await Bun.sleep(3500);
    expect([await desktop.sinkNames(), (await desktop.streamsIn("speakers")).length]).toEqual([["speakers"], 1]);
    await command("Pause");
    if (count === 2) break;
    await recorder.says(/One: rewind: .*\n/);
    await Bun.sleep(3000);
    await command("OpenUri", `string:file://${paths[1]}`);
  }
  const { code, stderr } = await recorder.done;
  expect(code, stderr).toBe(0);
  await expectExact((await desktop.slice()).pathOf("One"), pieces.One);
});

desktopTest("a quiet night that cannot start says why in a notification, and leaves no recording", async () => {
  await using desktop = await startDesktop();
  await withList(desktop, { One: song(1, 4) });
  const monitor = desktop.start(["dbus-monitor", "member=Notify"]);
  expect((await desktop.run([RECORD, ...WANT, "--quiet", "--launch", "false"])).code).toBe(1);
  await monitor.says(/recording failed"\s+string "\S*false ended with 1/);
  const script = 'mkdir full; mount -t tmpfs -o size=512k none full; "$@" -d full; ls full';
  const { stdout } = await desktop.run([...WITH_MOUNTS, "sh", "-c", script, "sh", RECORD, ...WANT, "--quiet"]);
  await monitor.says(/too little to record. Free some space, as slice/);
  expect([stdout, filesIn(desktop.folder, "**/session*")]).toEqual(["", []]);
});
