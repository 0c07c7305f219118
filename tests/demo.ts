// Really fills a small mirror in two short nights, on a desktop of its own.
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { startDesktop } from "./support/desktop.ts";
import { RECORD, ROOT, SLICE } from "./support/run.ts";
import { part, song, tune } from "./support/signals.ts";

const folder = join(ROOT, "demo");
rmSync(folder, { recursive: true, force: true });
mkdirSync(join(folder, "Music"), { recursive: true });

console.log("Starting a private D-Bus, PipeWire and mpv. Nothing will sound, and your own are not touched.");
await using desktop = await startDesktop();

async function show(executable, ...args) {
  console.log(`\n$ ${[executable.split("/").at(-1), ...args].join(" ")}`);
  const child = desktop.start([executable, ...args], { cwd: folder });
  const shown = { stdout: 0, stderr: 0 };
  function flush() {
    for (const name of ["stderr", "stdout"]) {
      process.stdout.write(child[name].slice(shown[name]));
      shown[name] = child[name].length;
    }
  }
  const timer = setInterval(flush, 100);
  const { code } = await child.done;
  clearInterval(timer);
  flush();
  if (code !== 0) process.exit(code);
}

const suite = tune(7, 14, { fadeSec: 1.5 });
const files = await desktop.files({
  Opening: song(1, 6),
  "Suite, part 1": part(suite, 0, 6.73),
  "Suite, part 2": part(suite, 6.73),
  Closing: song(2, 6),
});
await Bun.write(join(folder, "Favourites.m3u"), files.join("\n"));
const settings = `want = ["${folder}/Favourites.m3u"]
dir = "${folder}/night"
output = "${folder}/tracks"
content = ["${folder}/Music"]
player = "mpv"
duration = "50s"
`;
await Bun.write(join(desktop.home, ".config/record-slice/settings.toml"), settings);
console.log(`\n$ cat ~/.config/record-slice/settings.toml\n${settings.trimEnd()}`);
desktop.mpv([], "--idle");
await show(RECORD);
await show(SLICE, "status");
await show(RECORD, "--duration", "5m");
await show(SLICE, "--promote", "--clean");
await show(SLICE, "status");
console.log(`\nThe mirror is in ${join(folder, "Music")}`);
