import { expect } from "bun:test";
import { startDesktop } from "../../support/desktop.ts";
import { desktopTest } from "../../support/desktop-test.ts";
import { childrenOf, proc, RECORD, until } from "../../support/run.ts";

const DOCTOR = [RECORD, "doctor", "--player", "mpv"];

desktopTest("one dropout in the test signal is not taken for an effect", async () => {
  await using desktop = await startDesktop();
  const doctor = desktop.start(DOCTOR);
  const isSignal = (pid) => proc(pid, "cmdline").includes("--client-name=record-doctor");
  const pid = Number(await until(() => childrenOf(doctor.pid).find(isSignal), "the test signal"));
  await Bun.sleep(600);
  process.kill(pid, "SIGSTOP");
  await Bun.sleep(600);
  process.kill(pid, "SIGCONT");
  expect((await doctor.done).stdout).toContain("a test signal came back bit for bit");
});
