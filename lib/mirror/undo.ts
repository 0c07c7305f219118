// Makes a decision one transaction. Each file is copied before it changes, and the copies serve for undo afterwards.
// Writing the decision is the moment at which it counts, so the next run can settle whatever a kill left.

import {
  constants,
  copyFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";
import * as v from "valibot";
import { REVIEW_FOLDER } from "../library/names.ts";
import { copyAttributesByPath } from "../system/attributes.ts";
import { UserError } from "../system/errors.ts";
import { digest, readJsonIfValid, removeWithFolders, writeAtomically } from "../system/files.ts";
import { log } from "../system/terminal.ts";
import { type Decision, readDecisions, writeDecisions } from "./decisions.ts";
import { type Card, openLedger } from "./ledger.ts";

/** Inside the output folder. Nothing here is ever deleted. */
export const REJECTED_FOLDER = join(REVIEW_FOLDER, ".rejected");

const JournalSchema = v.object({
  version: v.literal(1),
  /** How many steps of decisions there were before this one, and its digest. */
  index: v.number(),
  step: v.string(),
  /** Each path inside the output folder, with its copy and its card from before, and the marks of what the decision left there. */
  files: v.array(
    v.object({
      name: v.pipe(v.string(), v.regex(/^(?!\/|(.*\/)?\.\.(\/|$))/s)),
      copy: v.optional(v.string()),
      card: v.optional(v.unknown()),
      stamp: v.optional(v.string()),
      sum: v.optional(v.string()),
    }),
  ),
});
type Journal = v.InferOutput<typeof JournalSchema>;

const undoFolder = (output: string, name: number | "pending" | ""): string =>
  join(output, REVIEW_FOLDER, ".undo", `${name}`);
const journalIn = (folder: string): Journal | undefined => readJsonIfValid(join(folder, "journal.json"), JournalSchema);
const saveJournal = (folder: string, journal: Journal): void =>
  writeAtomically(join(folder, "journal.json"), JSON.stringify(journal), { durable: true });
export const digestOfStep = (step: Decision[]): string =>
  digest(
    JSON.stringify(
      step.map((decision) =>
        Object.entries(decision)
          .filter(([, value]) => value !== undefined)
          .sort(),
      ),
    ),
  );

function stampOf(path: string): string | undefined {
  const found = statSync(path, { throwIfNoEntry: false });
  return found && `${found.size} ${Math.round(found.mtimeMs)}`;
}
const sumOf = (path: string): string | undefined => (existsSync(path) ? digest(readFileSync(path)) : undefined);

function rollBack(output: string, { files }: Journal): void {
  const [folder, ledger] = [undoFolder(output, "pending"), openLedger(output, log.debug)];
  for (const { name, copy, card } of files) {
    const path = join(output, name);
    if (copy && existsSync(join(folder, copy))) {
      mkdirSync(dirname(path), { recursive: true });
      renameSync(join(folder, copy), path);
    } else if (!copy) removeWithFolders(path, output);
    if (card) ledger.cards.set(name, card as Card);
    else ledger.cards.delete(name);
  }
  ledger.save();
}

/** Completes a decision that was written, and takes back one that was not. Hold the output folder. */
export function settle(output: string): void {
  const folder = undoFolder(output, "pending");
  const journal = journalIn(folder);
  const step = journal && readDecisions(output)[journal.index];
  if (journal && step && digestOfStep(step) === journal.step) {
    rmSync(undoFolder(output, journal.index), { recursive: true, force: true });
    renameSync(folder, undoFolder(output, journal.index));
  } else if (journal) rollBack(output, journal);
  rmSync(folder, { recursive: true, force: true });
}

/** `work` calls `beforeChange` with each path that it is about to write or remove. If it throws, nothing has changed. */
export async function transact<T>(
  output: string,
  step: Decision[],
  cards: Map<string, Card>,
  work: (beforeChange: (path: string) => void) => Promise<T>,
): Promise<T> {
  const [steps, folder] = [readDecisions(output), undoFolder(output, "pending")];
  const journal: Journal = { version: 1, index: steps.length, step: digestOfStep(step), files: [] };
  function beforeChange(path: string): void {
    const name = relative(output, path);
    if (journal.files.some((file) => file.name === name)) return;
    const copy = existsSync(path) ? `${journal.files.length}` : undefined;
    if (copy) {
      const { atimeMs, mtimeMs } = statSync(path);
      copyFileSync(path, join(folder, copy), constants.COPYFILE_FICLONE);
      utimesSync(join(folder, copy), atimeMs / 1000, mtimeMs / 1000);
      copyAttributesByPath(path, join(folder, copy));
    }
    journal.files.push({ name, copy, card: cards.get(name) });
    saveJournal(folder, journal);
  }
  try {
    saveJournal(folder, journal);
    const result = await work(beforeChange);
    for (const file of journal.files)
      Object.assign(file, { stamp: stampOf(join(output, file.name)), sum: sumOf(join(output, file.name)) });
    saveJournal(folder, journal);
    writeDecisions(output, [...steps, step]);
    return result;
  } finally {
    settle(output);
  }
}

/** Of the last step, if the files are still as that left them. Older releases kept no journal, but noted where a rejected file went. */
export function undoableJournal(output: string, steps: Decision[][]): Journal | undefined {
  const [index, step] = [steps.length - 1, steps.at(-1)];
  if (!step) return undefined;
  const stored = journalIn(undoFolder(output, index));
  const asides = step.flatMap(({ file, aside }) =>
    file && aside ? [{ name: file, copy: join("../../..", REJECTED_FOLDER, aside) }] : [],
  );
  const isSimple = asides.length === step.length || step.every(({ wish }) => wish);
  const made = isSimple
    ? v.safeParse(JournalSchema, { version: 1, index, step: digestOfStep(step), files: asides })
    : undefined;
  const journal = stored?.step === digestOfStep(step) ? stored : made?.success ? made.output : undefined;
  const stands = ({ name, copy, stamp, sum }: Journal["files"][number]): boolean =>
    (stampOf(join(output, name)) === stamp || sumOf(join(output, name)) === sum) &&
    (!copy || existsSync(join(undoFolder(output, index), copy)));
  return journal?.files.every(stands) ? journal : undefined;
}

/** Returns the step that was taken back. */
export function undoLast(output: string): Decision[] {
  const steps = readDecisions(output);
  const journal = undoableJournal(output, steps);
  if (!journal?.files.every(({ name, sum }) => sumOf(join(output, name)) === sum))
    throw new UserError(
      steps.length > 0
        ? "That cannot be undone any more: its files have been changed or moved since."
        : "There is nothing to undo.",
    );
  saveJournal(undoFolder(output, journal.index), journal);
  renameSync(undoFolder(output, journal.index), undoFolder(output, "pending"));
  try {
    writeDecisions(output, steps.slice(0, -1));
  } finally {
    settle(output);
  }
  return steps[journal.index];
}

/** Once the last decision cannot be undone, none before it can. What they replaced can be cut again, or was set aside. */
export function dropSpentCopies(output: string, steps: Decision[][]): void {
  if (!undoableJournal(output, steps)) rmSync(undoFolder(output, ""), { recursive: true, force: true });
}
