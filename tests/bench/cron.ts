// A real cron daemon runs the lines that record init prints, for a user who is not root, and whose player is not started yet.

import { chmodSync, chownSync, copyFileSync, existsSync, mkdirSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { findMprisPlugin } from "../../lib/build/system-packages.ts";
import { startDesktop } from "../support/desktop.ts";
import { expectExact } from "../support/expectations.ts";
import { filesIn, IS_ROOT, RECORD, SLICE, start, until, WITH_MOUNTS } from "../support/run.ts";
import { song } from "../support/signals.ts";
import { printTable } from "./table.ts";

/** In mounts of its own, so that the daemon sees no crontab but this one, and the user's runtime folder is ours. */
async function startCron(desktop, line) {
  const [spool, passwd] = [join(desktop.home, "crontabs"), join(desktop.home, "passwd")];
  await Bun.write(join(spool, "nobody"), `${line}\n`);
  chownSync(join(spool, "nobody"), 65_534, 0);
  chmodSync(join(spool, "nobody"), 0o600);
  await Bun.write(passwd, `root:x:0:0::/root:/bin/sh\nnobody:x:65534:65534::${desktop.home}:/bin/sh\n`);
  const script = `mount -t tmpfs none /run && mkdir /run/user && ln -s "$XDG_RUNTIME_DIR" /run/user/65534 &&
    mount -t tmpfs none /etc/cron.d && mount --bind /dev/null /etc/crontab &&
    mount --bind "$0" /var/spool/cron/crontabs && mount --bind "$1" /etc/passwd && exec env -i /usr/sbin/cron -f`;
  return start([...WITH_MOUNTS, "sh", "-c", script, spool, passwd], { env: desktop.env });
}

export async function cron() {
  if (!IS_ROOT) throw new Error("Starting a cron daemon needs root.");
  await using desktop = await startDesktop({ asUser: true });
  const pieces = { One: song(1, 6), Two: song(2, 6), Three: song(3, 6) };
  const [list, library, bin] = ["music/Mine.m3u", "Music", "bin"].map((name) => join(desktop.home, name));
  await Bun.write(list, (await desktop.files(pieces)).join("\n"));
  mkdirSync(bin);
  for (const program of [RECORD, SLICE]) copyFileSync(program, join(bin, basename(program)));

  // Its hours begin with the next minute.
  const clock = (minutes) => new Date(Date.now() + 15_000 + minutes * 60_000).toTimeString().slice(0, 5);
  const launch = `mpv --idle --no-config --no-video --ao=pulse --script=${findMprisPlugin()}`;
  const flags = ["--want", list, "-c", library, "--between", `${clock(1)}-${clock(6)}`, "--player", "mpv"];
  const { stdout } = await desktop.run([
    join(bin, "record"),
    "init",
    ...flags,
    "--launch",
    launch,
    "--when-idle",
    "1m",
  ]);
  const daemon = await startCron(desktop, stdout.match(/^\d+ \d+ \* .*/gm).join("\n"));
  const recordings = () => filesIn(desktop.folder, "**/*.wav");
  const isOver = () => existsSync(library) && filesIn(library).length === 3 && recordings().length === 0;
  await until(isOver, `the tracks, after: ${stdout}`, 240);
  await daemon.stop();
  const paths = filesIn(library).map((name) => join(library, name));
  for (const [at, audio] of Object.values(pieces).entries()) await expectExact(paths[at], audio);
  const players = (await desktop.run(["busctl", "--user", "list", "--no-legend"])).stdout.match(/org\.mpris/g) ?? [];
  printTable(
    "Under cron",
    ["User id", "Exact files in the library", "Recordings left", "Players left"],
    [[statSync(paths[0]).uid, paths.length, recordings().length, players.length]],
  );
}
