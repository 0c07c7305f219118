// What can befall a recording. Each takes the desktop, and the player's process and name on the bus.
import { SINK } from "./live-recording.ts";
import { tune } from "./signals.ts";
import { bytesOf } from "./synthetic.ts";

export async function removeSink(desktop) {
  const { owner_module } = (await desktop.list("sinks")).find(({ name }) => name === SINK);
  await desktop.pactl("unload-module", `${owner_module}`);
}

export async function freeze(pids, seconds) {
  for (const pid of pids) process.kill(pid, "SIGSTOP");
  await Bun.sleep(seconds * 1000);
  for (const pid of pids) process.kill(pid, "SIGCONT");
}

export const MISHAPS_LIVE = {
  "the player stands still": (_, { pid }) => freeze([pid], 1.2),
  async "someone pauses"(desktop, _, name) {
    await desktop.mpris(name, "org.mpris.MediaPlayer2.Player.Pause");
    await Bun.sleep(2000);
    await desktop.mpris(name, "org.mpris.MediaPlayer2.Player.Play");
  },
  "the sink is removed": removeSink,
  "another program chimes": (desktop) =>
    desktop.start(["pacat", `--device=${SINK}`, "--client-name=Chimes", "--format=float32le"], {
      stdin: bytesOf(tune(99, 0.7)),
    }).exited,
};
