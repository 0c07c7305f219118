// Really records and slices a short playlist, on a desktop of its own.
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { startDesktop } from "./support/desktop.ts";
import { ROOT, SLICE } from "./support/run.ts";
import { part, song, tune } from "./support/signals.ts";

const folder = join(ROOT, "demo");
rmSync(folder, { recursive: true, force: true });
mkdirSync(folder);

async function show(command, child) {
  console.log(`\n$ ${command}`);
  let shown = 0;
  const flush = () => {
    process.stdout.write(child.stderr.slice(shown));
    shown = child.stderr.length;
  };
  const timer = setInterval(flush, 100);
  const { code, stdout } = await child.done;
  clearInterval(timer);
  flush();
  process.stdout.write(stdout);
  if (code !== 0) process.exit(code);
}

console.log("Starting a private D-Bus, PipeWire and mpv. Nothing will sound, and your own are not touched.");
await using desktop = await startDesktop();
const suite = tune(7, 14, { fadeSec: 1.5 });
const files = await desktop.files({
  Opening: song(1, 6),
  "Suite, part 1": part(suite, 0, 6.73),
  "Suite, part 2": part(suite, 6.73),
  Closing: song(2, 6),
});
desktop.mpv(files, "--gapless-audio=yes", "--pause", "--idle");
const flags = ["--player", "mpv", "--play", "--stop-when-idle", "3s"];
await show(`record ${flags.join(" ")}`, await desktop.record(flags, { cwd: folder }));
await show("slice", desktop.start([SLICE], { cwd: folder }));
console.log(`\nThe tracks are in ${join(folder, "tracks")}`);
