// Takes back a decision of an earlier release, which kept a journal with a copy of each file that it replaced.

import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import * as v from "valibot";
import { asideIn, REJECTED_FOLDER, REVIEW_FOLDER } from "../library/names.ts";
import { discard, moveFile, removeEmptyFolders } from "../system/discard.ts";
import { orNothing } from "../system/errors.ts";
import { digest, readJsonIfValid } from "../system/files.ts";
import { digestOfStep } from "./decisions.ts";
import { CardSchema } from "./ledger.ts";
import type { Mirror } from "./mirror.ts";

const inside = CardSchema.entries.name;
/** A path inside the output folder, with its copy and its card from before, and the digest of what the decision left there. */
const FilesSchema = v.array(
  v.object({ name: inside, copy: v.optional(inside), card: v.optional(CardSchema), sum: v.optional(v.string()) }),
);
type Journal = v.InferOutput<typeof FilesSchema>;

/** Of the last step, if that is of an earlier release. The first releases only noted where a rejected file went. */
export function oldJournal({ output, steps }: Mirror): Journal | undefined {
  const [step = [], folder] = [steps.at(-1), join(REVIEW_FOLDER, ".undo", `${steps.length - 1}`)];
  const schema = v.object({ version: v.literal(1), step: v.literal(digestOfStep(step)), files: FilesSchema });
  const stored = readJsonIfValid(join(output, folder, "journal.json"), schema)?.files;
  const noted = step.flatMap(({ file, aside }) =>
    file && aside ? [{ name: file, copy: join(REJECTED_FOLDER, aside) }] : [],
  );
  return (
    stored?.map((file) => ({ ...file, copy: file.copy && join(folder, file.copy) })) ??
    (noted.length > 0 && v.is(FilesSchema, noted) ? noted : undefined)
  );
}

export const journalStands = (journal: Journal, output: string): boolean =>
  journal.every(
    ({ name, copy, sum }) =>
      orNothing(() => digest(readFileSync(join(output, name)))) === sum && (!copy || existsSync(join(output, copy))),
  );

export function restoreJournal(journal: Journal, { output, ledger }: Mirror): void {
  for (const { name, copy, card } of journal.filter((file) => !file.name.startsWith(REJECTED_FOLDER))) {
    const path = join(output, name);
    discard(path, { aside: asideIn(output, name) });
    if (copy) moveFile(join(output, copy), path);
    removeEmptyFolders(dirname(path), output);
    if (card) ledger.addCard({ ...card, settings: card.settings ?? {} });
    else if (!copy) ledger.cards.delete(name);
  }
}
