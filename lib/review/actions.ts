// Carries out what the user decides in the page. The files are written by slice itself, as a child with its own lock.

import { existsSync } from "node:fs";
import { dirname, extname, join, resolve } from "node:path";
import * as v from "valibot";
import { moveFile } from "../library/move.ts";
import { REVIEW_FOLDER, withClashSuffix } from "../library/names.ts";
import { type Decision, nearestPlay, readDecisions, writeDecisions } from "../report/decisions.ts";
import { UserError } from "../system/errors.ts";
import { isInside, removeEmptyFolders } from "../system/files.ts";
import type { Entry } from "../track/outcome.ts";
import { gatherItems, type Reviewed } from "./items.ts";

const REJECTED_FOLDER = join(REVIEW_FOLDER, ".rejected");

export const RequestSchema = v.object({
  id: v.string(),
  verdict: v.picklist(["accepted", "rejected"]),
  startFrame: v.pipe(v.number(), v.safeInteger()),
  endFrame: v.pipe(v.number(), v.safeInteger()),
});

/** Resolves to its output. No shell is involved. */
async function runSlice(words: string[]): Promise<string> {
  const self = Bun.main.startsWith("/$bunfs/") ? [process.execPath] : [process.execPath, Bun.main];
  const child = Bun.spawn([...self, ...words], { stdin: "ignore", stdout: "pipe", stderr: "pipe" });
  const [output, errors, code] = await Promise.all([
    new Response(child.stdout).text(),
    new Response(child.stderr).text(),
    child.exited,
  ]);
  if (code === 0) return output;
  throw new UserError(/^error: (.*)/m.exec(errors)?.[1] ?? `slice ended with exit code ${code}.`);
}

/** Cuts its track again. Resolves to the path of the certain file that the track now has, if any. */
async function recut({ words }: Reviewed, output: string): Promise<string | undefined> {
  const report: { tracks: Entry[] } = JSON.parse(
    await runSlice([...words, "-o", resolve(output), "--force", "--json"]),
  );
  return report.tracks.flatMap((entry) => (entry.outcome === "written" ? [entry.path] : []))[0];
}

/** Nothing is deleted: the file may be the only copy. Resolves to its name inside the folder of rejected files. */
async function setAside(output: string, file: string): Promise<string> {
  const [extension, name] = [extname(file), file.replace(`${REVIEW_FOLDER}/`, "")];
  for (let count = 1; ; count++) {
    const aside = withClashSuffix(name.slice(0, -extension.length), count) + extension;
    if (existsSync(join(output, REJECTED_FOLDER, aside))) continue;
    await moveFile(join(output, file), join(output, REJECTED_FOLDER, aside));
    removeEmptyFolders(dirname(join(output, file)), output);
    return aside;
  }
}

/** The decision for the play, and one for each neighbour that shares a cut that moves. */
function stepOf(
  target: Reviewed,
  all: Reviewed[],
  { startFrame, endFrame }: v.InferOutput<typeof RequestSchema>,
): Map<Reviewed, Decision> {
  const { item } = target;
  const step = new Map<Reviewed, Decision>([[target, { ...target.ref, verdict: "accepted", startFrame, endFrame }]]);
  for (const other of all.filter(
    ({ ref, item: { state } }) => ref.startUnixSec === target.ref.startUnixSec && state !== "rejected",
  )) {
    if (other.item.endFrame === item.startFrame && startFrame !== item.startFrame)
      step.set(other, { ...other.ref, endFrame: startFrame });
    if (other.item.startFrame === item.endFrame && endFrame !== item.endFrame)
      step.set(other, { ...other.ref, startFrame: endFrame });
  }
  for (const [{ item: own }, decision] of step) {
    const [from, to] = [decision.startFrame ?? own.startFrame, decision.endFrame ?? own.endFrame];
    if (from < 0 || from >= to || to > own.totalFrames)
      throw new UserError(`That would leave nothing of ${own.title}, or lies outside the recording.`);
  }
  return step;
}

/** Resolves to what to tell the user. */
export async function decide(output: string, request: v.InferOutput<typeof RequestSchema>): Promise<string> {
  const { reviewed } = gatherItems(output);
  const target = reviewed.find(({ item }) => item.id === request.id);
  if (!target) throw new UserError("That track is no longer here. Load the page again.");
  const { item, ref, file } = target;
  const steps = readDecisions(output);
  if (request.verdict === "rejected") {
    const aside = file && existsSync(join(output, file)) ? await setAside(output, file) : undefined;
    writeDecisions(output, [...steps, [{ ...ref, verdict: "rejected", file: aside && file, aside }]]);
    const isReplaced = item.totalFrames > 0 && (await recut(target, output));
    return isReplaced
      ? `Rejected that play of ${item.title}. Another play of it was taken.`
      : `Rejected ${item.title}.`;
  }
  if (item.totalFrames === 0)
    throw new UserError(`The recording ${target.wavPath} is gone, so this track cannot be cut again.`);
  const step = stepOf(target, reviewed, request);
  writeDecisions(output, [...steps, [...step.values()]]);
  try {
    for (const one of step.keys()) await recut(one, output);
  } catch (error) {
    await undo(output).catch(() => {});
    throw error;
  }
  return `Saved ${[...step.keys()].map((one) => one.item.title).join(" and ")}.`;
}

export async function undo(output: string): Promise<string> {
  const steps = readDecisions(output);
  const step = steps.pop();
  if (!step) throw new UserError("There is nothing to undo.");
  const { reviewed } = gatherItems(output);
  const targets = step.map((decision) => ({ decision, target: nearestPlay(decision, reviewed, ({ ref }) => ref) }));
  if (targets.some(({ decision, target }) => !decision.aside && !target?.item.totalFrames))
    throw new UserError("That cannot be undone any more: the track has been promoted, or its recording is gone.");
  writeDecisions(output, steps);
  for (const { decision, target } of targets) {
    const { aside, file } = decision;
    const [from, to] = [resolve(output, REJECTED_FOLDER, aside ?? ""), resolve(output, file ?? "")];
    if (aside && [from, to].every((path) => isInside(path, resolve(output))) && existsSync(from) && !existsSync(to)) {
      await moveFile(from, to);
      removeEmptyFolders(dirname(from), output);
    }
    if (!target?.item.totalFrames) continue;
    // A doubtful play that is no longer accepted gives up its file.
    const isCertain = await recut(target, output);
    if (
      !isCertain &&
      target.file &&
      !target.file.startsWith(`${REVIEW_FOLDER}/`) &&
      existsSync(join(output, target.file))
    )
      await setAside(output, target.file);
  }
  return `Took back the decision on ${step[0].title}.`;
}

export async function promoteAll(output: string, library: string): Promise<string> {
  return (await runSlice(["promote", "-o", resolve(output), "-c", resolve(library)])).trim().split("\n").at(-1) ?? "";
}
