// slice verify: decodes the files that stand for the mirror's tracks. It changes none of them, and notes the damaged ones.

import { availableParallelism } from "node:os";
import { startProgress } from "../cli/progress.ts";
import { awayText, type Copy } from "../library/index.ts";
import { NO_DECODE } from "../mirror/ledger.ts";
import { openMirror, readDisk, reopened } from "../mirror/mirror.ts";
import type { Places } from "../mirror/places.ts";
import { publish } from "../mirror/report/publish.ts";
import { causeOf, UserError } from "../system/errors.ts";
import { plural, printable } from "../system/format.ts";
import { legible } from "../system/raw-paths.ts";
import { sum } from "../system/statistics.ts";
import { collectWarnings, log, print, printJson, showStatus } from "../system/terminal.ts";
import { claimOutput, startWorkers } from "./output-folder.ts";
import { JSON_VERSION } from "./summary.ts";

type FileResult = { outcome: "whole" } | { outcome: "damaged" | "unreadable" | "unchecked"; reason: string };

/** Resolves to the exit code. */
export async function verify(places: Places, form: "text" | "quiet" | "json"): Promise<number> {
  const [warn, warnings] = collectWarnings();
  const pool = startWorkers(availableParallelism());
  const mirror = await openMirror(places, { pool, warn: log.debug });
  const away = mirror.libraries.find(({ isAway }) => isAway);
  if (away) throw new UserError(`Nothing was verified. ${awayText(away.root)}`);
  const files = new Map(
    mirror.tracks.flatMap(({ files, badFiles, title }) =>
      [...files, ...badFiles.filter(({ damage }) => damage)].map((file) => [file.path, { ...file, title }]),
    ),
  );
  const advance = startProgress("Verifying", sum([...files.values()].map(({ size }) => size)));

  async function judge({ path, damage }: Copy): Promise<FileResult> {
    if (damage && damage !== NO_DECODE) return { outcome: "damaged", reason: damage };
    const decoded = await pool.run("decodeFile", { path });
    if (!decoded) return { outcome: "unchecked", reason: "its format needs ffmpeg" };
    return decoded.isWhole ? { outcome: "whole" } : { outcome: "damaged", reason: NO_DECODE };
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
  const mended = new Set(whole.filter(({ file }) => file.damage).map(({ file }) => file.stamp));
  if (damaged.length + mended.size > 0) {
    using _claim = await claimOutput(
      places.output,
      mirror.libraries.map(({ root }) => root),
    );
    const disk = await readDisk(places, { pool, warn: log.debug });
    const kept = disk.ledger.damaged.filter(({ stamp }) => !mended.has(stamp));
    disk.ledger.damaged = [...kept, ...damaged.map(({ file: { path, stamp } }) => ({ path, stamp }))];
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
        ? " A damaged file's track counts as missing, and the file stays until its successor is promoted."
        : "";
    print(`Read ${plural(results.length, "file")}${parts.length > 0 ? ": " : ""}${parts.join(", ")}.${next}`);
  }
  return isFailed ? 1 : 0;
}
