// slice verify: decodes the files that stand for the mirror's tracks. It changes none of them, and notes the damaged ones.

import { availableParallelism } from "node:os";
import { startProgress } from "../cli/progress.ts";
import type { Copy } from "../library/index.ts";
import { damageOf, NO_DECODE, openMirror, readDisk, reopened } from "../mirror/mirror.ts";
import type { Places } from "../mirror/places.ts";
import { publish } from "../mirror/status/publish.ts";
import { isOurs } from "../mirror/stored/ledger.ts";
import { causeOf, UserError } from "../system/errors.ts";
import { plural, printable } from "../system/format.ts";
import { legible } from "../system/raw-paths.ts";
import { sum } from "../system/statistics.ts";
import { collectWarnings, log, print, printJson, showStatus } from "../system/terminal.ts";
import { JSON_VERSION } from "./summary.ts";
import { claimOutput, startWorkers } from "./write/output-folder.ts";

type FileResult = { outcome: "whole" } | { outcome: "damaged" | "unreadable" | "unchecked"; reason: string };

export type VerifyForm = "text" | "quiet" | "json";

/** `unreadable` tells of the first file that could not be read. */
export async function verify(places: Places, form: VerifyForm): Promise<{ isClean: boolean; unreadable?: string }> {
  const [warn, warnings] = collectWarnings();
  const pool = startWorkers(availableParallelism());
  const mirror = await openMirror(places, { pool, warn: log.debug });
  const away = mirror.libraries.find((library) => library.away)?.away;
  if (away) throw new UserError(`Nothing was verified. ${away}`);
  const files = new Map(
    mirror.tracks.flatMap(({ files, badFiles, title }) =>
      [...files, ...badFiles.filter(({ damage }) => damage)].map((file) => [file.path, { ...file, title }]),
    ),
  );
  const advance = startProgress("Verifying", sum([...files.values()].map(({ size }) => size)));

  async function judge(file: Copy): Promise<FileResult> {
    const isWhole = await pool.run("isFileWhole", { path: file.path, isOurs: isOurs(file, mirror.ledger) });
    if (isWhole === undefined) return { outcome: "unchecked", reason: "it has no checksum that could tell" };
    return isWhole ? { outcome: "whole" } : { outcome: "damaged", reason: file.damage ?? NO_DECODE };
  }
  const results = await Promise.all(
    [...files.values()].map(async (file) => {
      const verdict = await judge(file).catch(
        (error): FileResult => ({ outcome: "unreadable", reason: causeOf(error) }),
      );
      advance(file.size);
      return { file, ...verdict };
    }),
  );
  showStatus("");

  const {
    whole = [],
    damaged = [],
    unreadable = [],
    unchecked = [],
  } = Object.groupBy(results, ({ outcome }) => outcome);
  // What was noted of a sound gives way to this test, so a file that was mended counts again.
  const tested = new Set([...whole, ...damaged].map(({ file }) => file.sound));
  if (damaged.length > 0 || mirror.ledger.damaged.some(({ sound }) => tested.has(sound))) {
    using _claim = await claimOutput(
      places.output,
      mirror.libraries.map(({ root }) => root),
    );
    const disk = await readDisk(places, { pool, warn: log.debug });
    const found = await Promise.all(damaged.map(({ file }) => damageOf(file)));
    disk.ledger.damaged = [...disk.ledger.damaged.filter(({ sound }) => !tested.has(sound)), ...found];
    await publish(await reopened({ ...disk, warn }));
  }
  const faults = results.flatMap(({ file, ...verdict }) =>
    verdict.outcome === "whole" ? [] : [{ ...verdict, path: legible(file.path), title: file.title }],
  );
  const counts = {
    whole: whole.length,
    damaged: damaged.length,
    unreadable: unreadable.length,
    unchecked: unchecked.length,
  };
  const isFailed = damaged.length + unreadable.length > 0;
  if (form === "json") printJson({ version: JSON_VERSION, counts, files: faults, warnings });
  else if (form === "text" || isFailed) {
    for (const { outcome, path, reason } of faults) print(printable(`${outcome.padEnd(11)} ${path}: ${reason}`));
    const parts = Object.entries(counts).flatMap(([name, count]) => (count > 0 ? [`${count} ${name}`] : []));
    const next =
      damaged.length > 0
        ? " A damaged file's track counts as missing. A file that slice made is set aside when its successor is promoted; any other stays."
        : "";
    print(`Read ${plural(results.length, "file")}${parts.length > 0 ? ": " : ""}${parts.join(", ")}.${next}`);
  }
  const unread = faults.find(({ outcome }) => outcome === "unreadable");
  return { isClean: !isFailed, unreadable: unread && `Cannot read ${unread.path}: ${unread.reason}. Mend that.` };
}
