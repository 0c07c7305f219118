// Puts the executables, their completion and their manual pages in place, and takes them away again.

import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { discard, dropOwn, type Grounds, removeEmptyFolders, writeOver } from "../system/discard.ts";
import { cachePath, configHome, stampOfFile } from "../system/files.ts";
import { MARK, shellHelpOf } from "./shell-help.ts";

const PROGRAMS = ["record", "slice", "login"];
const dataHome = process.env.XDG_DATA_HOME || join(homedir(), ".local/share");
const helpFiles = (): [string, string][] =>
  PROGRAMS.flatMap((program) => Object.entries(shellHelpOf(program))).map(([name, content]) => [
    join(dataHome, name),
    content,
  ]);
const isOurs = (path: string): boolean => existsSync(path) && readFileSync(path).includes(MARK);
const groundsOf = (path: string): Grounds => ({ stamp: isOurs(path) ? stampOfFile(path) : undefined });

export function install(folder: string): void {
  for (const name of PROGRAMS) {
    const path = join(folder, name);
    const grounds = { ...groundsOf(path), aside: { folder, name: `${name}.old` } };
    const aside = writeOver(path, readFileSync(`dist/${name}`), grounds, { runnable: true });
    if (aside) console.error(`${path} was another program, and is kept as ${aside}.`);
  }
  for (const [path, content] of helpFiles()) {
    if (existsSync(path) && !isOurs(path)) console.error(`${path} is another program's, and stays.`);
    else writeOver(path, content, groundsOf(path));
  }
  console.error(`Installed record, slice and login in ${folder}, and their completion and manual pages in ${dataHome}`);
  if (!process.env.PATH?.split(":").includes(folder)) console.error(`${folder} is not on your PATH yet.`);
}

/** Recordings, tracks, settings and credentials stay. */
export function uninstall(folder: string): void {
  const names = ["record-mirror", "record-verify"];
  const units = names
    .flatMap((name) => [`timers.target.wants/${name}.timer`, `${name}.service`, `${name}.timer`])
    .map((name) => configHome("systemd/user", name));
  const hasTimer = existsSync(units[1]) && readFileSync(units[1], "utf8").includes(join(folder, "record"));
  if (hasTimer && Bun.which("systemctl"))
    for (const name of names) Bun.spawnSync(["systemctl", "--user", "disable", "--now", `${name}.timer`]);
  const help = helpFiles().map(([path]) => path);
  const paths = [
    ...[...PROGRAMS.map((name) => join(folder, name)), ...help].filter(isOurs),
    ...(hasTimer ? units : []),
  ];
  for (const path of [...paths, cachePath()].filter((one) => existsSync(one))) {
    if (path === cachePath()) dropOwn(path);
    else discard(path, { stamp: stampOfFile(path) });
    console.error(`Removed ${path}`);
  }
  for (const path of help) removeEmptyFolders(dirname(path), dataHome);
  console.error("Your recordings, tracks, settings and credentials stay. So does a line in your crontab.");
}
