// Whether the last step of decisions can be taken back. Undo is only that: the files follow as for any other change.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { orNothing } from "../system/errors.ts";
import { digestOfFile } from "../system/files.ts";
import type { Mirror } from "./mirror.ts";
import { type Decision, takeFinder } from "./stored/decisions.ts";

/** It needs the recording, or the file that was set aside, and each file that was written since must be as it was. */
export function isUndoable({ steps, output, byName, takes }: Mirror): boolean {
  const find = takeFinder(takes);

  function stands(decision: Decision): boolean {
    if (decision.wish === "give-up") return true;
    const { receipts, files, badFiles } = byName.get(decision.key ?? "") ?? {};
    if (!receipts || !files || !badFiles) return false;
    const hasSource = decision.wish !== undefined || find(decision).length > 0;
    const isAside = receipts.some(({ name, aside }) => aside?.by === decision.mark && existsSync(join(output, name)));
    const written = receipts.filter(
      ({ entry, aside, stepCount = 0 }) => entry.outcome === "written" && !aside && stepCount >= steps.length,
    );
    const own = written.length > 0 ? [...files, ...badFiles].filter(({ root }) => root === output) : [];
    const digests = own.map(({ path }) => orNothing(() => digestOfFile(path)));
    return (hasSource || isAside) && written.every(({ digest }) => digests.includes(digest));
  }

  return steps.at(-1)?.every(stands) ?? false;
}
