// A real cron daemon starts the manual's crontab line, for a user who is not root, and the result is sliced.

import { chmodSync, chownSync, copyFileSync, mkdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { startDesktop } from "../support/desktop.ts";
import { expectHolds } from "../support/expectations.ts";
import { IS_ROOT, RECORD, ROOT, start, until, WITH_MOUNTS } from "../support/run.ts";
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
  await desktop.mpv(await desktop.files(pieces), "--pause").says(/AO: /);
  mkdirSync(join(desktop.home, "bin"));
  copyFileSync(RECORD, join(desktop.home, "bin/record"));

  // Only the player and the times differ from the manual's line: it starts in the next minute, and its hours end a minute later.
  const [first, last] = [1, 2].map((minutes) => new Date(Date.now() + 5000 + minutes * 60_000));
  const clock = (date) => date.toTimeString().slice(0, 5);
  const line = /```crontab\n(.*)/
    .exec(readFileSync(join(ROOT, "docs/recording.md"), "utf8"))[1]
    .replace("--play ", "--player mpv --play ")
    .replace(/^\S+ \S+/, `${first.getMinutes()} ${first.getHours()}`)
    .replace(/\d\d:\d\d-\d\d:\d\d/, `${clock(first)}-${clock(last)}`);
  const daemon = await startCron(desktop, line);
  const log = Bun.file(join(desktop.home, "night.log"));
  const said = await until(
    async () =>
      /.* whole, .*/.exec(
        await Bun.file(log.name)
          .text()
          .catch(() => ""),
      ),
    `record to end, for: ${line}`,
    150,
  );
  await daemon.stop();
  const report = await desktop.slice();
  for (const [title, audio] of Object.entries(pieces)) await expectHolds(report.pathOf(title), audio);
  const owner = statSync(join(desktop.folder, "session_record.wav")).uid;
  printTable("Under cron", ["User id", "record said", "Exact files"], [[owner, said[0], report.counts.written]]);
}
