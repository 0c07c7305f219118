import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { startDesktop } from "../../support/desktop.ts";
import { desktopTest } from "../../support/desktop-test.ts";
import { startNight } from "../../support/live-recording.ts";

desktopTest("a terminal shows the time, a meter, the disk and the track", async () => {
  await using desktop = await startDesktop();
  const terminal = ["sh", "-c", 'script -qec "$*" /dev/null', "sh"];
  const night = await startNight(desktop, { seconds: [9], flags: ["--duration", "5s"], before: terminal });
  expect((await night.recorder.done).stdout).toMatch(/● 0:0\d {2}█+░* {2}[\d.]+ [GM]B free {2}Tone Generator - One/);
});

desktopTest("a disk that takes 4 s for each write loses no audio", async () => {
  await using desktop = await startDesktop();
  const calls = "pwrite64,fdatasync";
  const before = [
    "strace",
    "-f",
    "--seccomp-bpf",
    "-o",
    "trace",
    "-e",
    `trace=${calls}`,
    "-e",
    `inject=${calls}:delay_enter=4s:when=1..2`,
  ];
  const night = await startNight(desktop, { seconds: [5, 5], flags: ["--stop-when-idle", "4s"], before });
  expect((await night.recorder.done).code).toBe(0);
  expect(readFileSync(join(desktop.folder, "trace"), "utf8")).toContain("DELAYED");
  await night.expectWritten("One", "Two");
});
