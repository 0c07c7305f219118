// What a recording still holds. It may go only when each whole take in it is read back from a file of ours.

import { extname } from "node:path";
import { comparer, innerOf, REACH_SEC } from "../cut/compare-plays.ts";
import type { Survey, Take } from "../cut/survey.ts";
import { isLossyName } from "../library/folder-walk.ts";
import { asideIn, stemOf } from "../library/names.ts";
import type { LibraryFile } from "../library/shelf.ts";
import { soundOf } from "../library/tags/sound.ts";
import { trackOfTake } from "../mirror/entries.ts";
import { damageOf, type Mirror, nightOf } from "../mirror/mirror.ts";
import type { Track } from "../mirror/state.ts";
import { isOurs } from "../mirror/stored/ledger.ts";
import { asidePaths, type RecordingGrounds } from "../system/discard.ts";
import { stampOfFile } from "../system/files.ts";
import { formatClock, formatSpan, plural } from "../system/format.ts";
import { legible } from "../system/raw-paths.ts";
import { sum } from "../system/statistics.ts";
import { verdictOf } from "../track/impairments.ts";
import { gainsOf } from "./write/album-gain.ts";
import { deliverer, type Workshop } from "./write/deliver.ts";
import { sliceOptions } from "./write/options.ts";
import { type CutTake, isCutTake, type Order, servesFor } from "./write/plan.ts";

type Spare = Omit<Order, "options">;

export interface Holdings extends RecordingGrounds {
  /** Why it must stay. */
  keeps: string[];
  /** What would go with it. */
  losses: string[];
  /** The takes that no file of ours has. They are cut and set aside before it goes. */
  spares: Spare[];
}

type Stake = { keeps?: string; loses?: string; spares?: Spare[] };

const isUnjudged = (take: Take): boolean =>
  !take.isSkippedByRecord &&
  !take.decision &&
  !take.isAbandoned &&
  ["no-metadata", "error", "ambiguous"].includes(verdictOf(take).why?.cause ?? "");

const sparePaths = ({ info }: CutTake, { output, template }: Mirror): ReturnType<typeof asidePaths> =>
  asidePaths(asideIn(output, `${stemOf(info, template)}.flac`));

/** Whether one of these FLAC files has the take's samples. Its stamp then joins the grounds. */
async function isInFile(
  take: CutTake,
  paths: string[],
  { pool }: Workshop,
  { stamps }: RecordingGrounds,
): Promise<boolean> {
  const job = { take: innerOf(take), reachFrames: REACH_SEC * take.recording.wav.rate };
  for (const path of paths) {
    const stamp = stampOfFile(path);
    if (await pool.run("holdsTake", { path, ...job }).catch(() => false)) return Boolean(stamps.set(path, stamp));
  }
  return false;
}

/** Why this file of ours lets no recording go. */
async function faultOf(
  file: LibraryFile,
  { mirror, pool }: Workshop,
  { stamps }: RecordingGrounds,
): Promise<string | undefined> {
  stamps.set(file.path, stampOfFile(file.path));
  if ((await soundOf(file.path).catch(String)) !== file.sound) return "whose file cannot be read";
  const isWhole = await pool.run("isFileWhole", { path: file.path, isOurs: true }).catch(() => undefined);
  if (isWhole === undefined) return "whose file cannot be read";
  if (isWhole) return undefined;
  mirror.ledger.damaged.push(await damageOf(file));
  mirror.warn(`${legible(file.path)} is damaged: it does not decode. slice cuts its track again.`);
  return "whose file is damaged";
}

/** For a track that is had. `takes` are those of one recording that may be of use, the best first. */
async function stakeOf(
  track: Track,
  takes: CutTake[],
  format: string,
  workshop: Workshop,
  grounds: RecordingGrounds,
): Promise<Stake> {
  const { mirror, pool } = workshop;
  const serving = track.files.filter((file) => servesFor(format, file, mirror));
  if (serving.length === 0) return { keeps: `that slice --clean has yet to cut as ${format.toUpperCase()}` };
  const ours = serving.filter((file) => isOurs(file, mirror.ledger));
  const lossless = ours.filter(({ path }) => !isLossyName(path));
  const files = lossless.length > 0 ? lossless : ours;
  for (const file of files) {
    const keeps = await faultOf(file, workshop, grounds);
    if (keeps) return { keeps };
  }
  const sources = track.takes
    .filter(isCutTake)
    .filter(({ receipts }) => receipts.some(({ sound }) => files.some((file) => file.sound === sound)));
  // A doubtful take matters only where there is nothing better of ours.
  const whole = takes.filter((take) => verdictOf(take).kind === "whole");
  const spares: Spare[] = [];
  for (const take of whole.length + files.length > 0 ? whole : takes.slice(0, 1)) {
    const paths = [...lossless.map(({ path }) => path), ...sparePaths(take, mirror).taken];
    const isHeld =
      sources.includes(take) ||
      (sources.length > 0 && (await comparer(pool)(take, sources[0])) !== "different") ||
      (await isInFile(take, paths, workshop, grounds));
    if (!isHeld) spares.push({ track, take });
  }
  const isLossy = whole.length > spares.length && lossless.length === 0 && files.length > 0;
  return {
    spares,
    loses: isLossy ? `in lossless form, leaving only ${extname(files[0].path).slice(1).toUpperCase()}` : undefined,
  };
}

/** `format` is the one that the run asks for. Without it, that is the one of the recording's last slice. */
export async function examine(recording: Survey, workshop: Workshop, format?: string): Promise<Holdings> {
  const { mirror } = workshop;
  const stamps: Holdings["stamps"] = new Map();
  const asked = format ?? nightOf(mirror, recording)?.settings.format?.at(-1) ?? "flac";

  async function examineTrack(track: Track): Promise<Stake> {
    const { state, next, isGivenUp } = track;
    const takes = track.takes.filter((take) => take.recording === recording);
    const useful = takes.filter((take) => verdictOf(take).kind !== "spoiled" || isUnjudged(take));
    if (track.chores.length > 0) return { keeps: "whose decision is not carried out yet" };
    if (useful.length === 0) {
      const isNoLoss = state === "have" || state === "recorded" || takes.every((take) => take.isSkippedByRecord);
      return isNoLoss ? {} : { loses: takes[0].decision === "rejected" ? "that you rejected" : "with no whole take" };
    }
    if (next === "cut" && state === "have") return { keeps: "with a better take than its file has" };
    if (next === "cut")
      return { keeps: track.badFiles.some(({ damage }) => damage) ? "whose file is damaged" : "not sliced yet" };
    if (next === "decide") return { keeps: "with an undecided doubt" };
    if (state !== "have" && isGivenUp) return { loses: "that you gave up" };
    const cut = useful.filter(isCutTake);
    const isCovered = cut.length === useful.length || track.files.some((file) => isOurs(file, mirror.ledger));
    if (state !== "have" || !isCovered) return { keeps: "that cannot be judged" };
    return stakeOf(track, cut, asked, workshop, { stamps });
  }

  const tracks = new Set(
    mirror.takes.flatMap((take) => (take.recording === recording && trackOfTake(mirror, take)) || []),
  );
  const findings = await Promise.all([...tracks].map(examineTrack));
  const counted = (kind: "keeps" | "loses"): string[] =>
    [
      ...Map.groupBy(
        findings.flatMap((one) => one[kind] ?? []),
        String,
      ),
    ].map(([phrase, { length }]) => `${plural(length, "track")} ${phrase}`);
  const { unexplained } = recording;
  const keeps = counted("keeps");
  if (unexplained.length > 0) {
    const span = formatSpan(sum(unexplained.map(({ soundSec }) => soundSec)));
    keeps.push(`${span} of sound that its logs do not account for, from ${formatClock(unexplained[0].startSec)} on`);
  }
  return { keeps, losses: counted("loses"), spares: findings.flatMap(({ spares }) => spares ?? []), stamps };
}

/** Cuts each take that no file of ours has into the folder of the files that are set aside, and reads it back. */
export async function setSparesAside(holdings: Holdings, workshop: Workshop): Promise<string[]> {
  const { mirror, pool } = workshop;
  const [prepare, paths] = [deliverer(workshop, gainsOf(mirror, pool)), [] as string[]];
  for (const { track, take } of holdings.spares) {
    const { taken, free: path } = sparePaths(take, mirror);
    if (await isInFile(take, taken, workshop, holdings)) continue;
    const land = await prepare({ track, take, options: sliceOptions({}), root: mirror.output, path, isSpare: true });
    land();
    holdings.stamps.set(path, stampOfFile(path));
    if (!(await pool.run("isFileWhole", { path, isOurs: true }))) throw new Error(`${path} does not decode`);
    paths.push(path);
  }
  return paths;
}
