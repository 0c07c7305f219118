// What a recording still holds. It may be deleted only on proof that a file holds the music of each of its takes.

import { extname } from "node:path";
import { isLossyName } from "../library/folder-walk.ts";
import type { Copy } from "../library/index.ts";
import { soundOf } from "../library/tags/sound.ts";
import type { MirrorTake } from "../mirror/cuts.ts";
import { trackOfTake } from "../mirror/entries.ts";
import type { Mirror } from "../mirror/mirror.ts";
import type { Track } from "../mirror/state.ts";
import { excerptOf } from "../mirror/takes/proved.ts";
import type { Survey, Take } from "../mirror/takes/survey.ts";
import type { RecordingProof } from "../system/discard.ts";
import { stampOfFile } from "../system/files.ts";
import { formatClock, formatSpan, plural } from "../system/format.ts";
import { legible } from "../system/raw-paths.ts";
import { sum } from "../system/statistics.ts";
import { verdictOf } from "../track/impairments.ts";
import type { Workers } from "./output-folder.ts";

/** A doubtful or altered take may have a stall or a change of level. A file must hold this much of it: one that we cut for that track, and any other. */
const DOUBTFUL_SHARE = { ours: 1 / 3, foreign: 0.8 };
const OTHER_AUDIO = "whose file holds other audio";

export interface Holdings extends RecordingProof {
  /** Why it must stay. */
  keeps: string[];
  /** What would go with it. */
  losses: string[];
}

type Stake = { keeps?: string; loses?: string };

const isUnjudged = (take: Take): boolean =>
  !take.isSkippedByRecord &&
  !take.decision &&
  !take.isAbandoned &&
  ["no-metadata", "error", "ambiguous"].includes(verdictOf(take).why?.cause ?? "");

/** Why this file does not stand in for this take. */
async function faultOf(
  file: Copy,
  take: MirrorTake,
  track: Track,
  mirror: Mirror,
  pool: Workers,
): Promise<string | undefined> {
  // Audio that was encoded from this very take, or that the user has heard and accepted, needs no comparing.
  const sound = soundOf(file.path);
  const isVouchedFor = track.cards.some(
    (card) => sound && card.sound === sound && (card.isAccepted || take.cards.includes(card)),
  );
  const takes = isVouchedFor || !take.cut ? [] : [excerptOf(take.recording.wav, take.cut)];
  const decoded = await pool.run("decodeFile", { path: file.path, takes }).catch(() => null);
  if (decoded === null) return "whose file cannot be read";
  if (!decoded) return `whose ${extname(file.path)} file cannot be checked without ffmpeg`;
  if (!decoded.isWhole) {
    mirror.ledger.damaged.push({ path: file.path, stamp: file.stamp });
    mirror.warn(`${legible(file.path)} is damaged: it does not decode. slice cuts its track again.`);
    return "whose file is damaged";
  }
  const isSound = verdictOf(take).kind === "whole" && take.flaws.length + track.flaws.length === 0;
  const least = isSound ? 1 : DOUBTFUL_SHARE[track.cards.some((card) => card.sound === sound) ? "ours" : "foreign"];
  return decoded.shares.every((share) => share >= least) ? undefined : OTHER_AUDIO;
}

async function prove(
  take: MirrorTake,
  track: Track,
  mirror: Mirror,
  pool: Workers,
  { stamps }: RecordingProof,
): Promise<Stake> {
  // A file in the output folder may be the better one while the library's waits to be replaced, so only the best count.
  const best = track.files.filter(({ identity }) => (identity.flaws?.length ?? 0) <= track.flaws.length);
  const files = [
    ...best.sort((a, b) => Number(isLossyName(a.path)) - Number(isLossyName(b.path))),
    ...track.otherFiles,
  ];
  for (const file of files) {
    const stamp = stampOfFile(file.path);
    const fault = await faultOf(file, take, track, mirror, pool);
    // A lossy copy does not make up for a lossless file that is damaged or out of reach.
    if (fault && fault !== OTHER_AUDIO && best.includes(file)) return { keeps: fault };
    if (fault) continue;
    stamps.set(file.path, stamp);
    const isLossy = isLossyName(file.path) && verdictOf(take).kind === "whole";
    return isLossy ? { loses: `kept only as ${extname(file.path).slice(1).toUpperCase()}` } : {};
  }
  for (const { path } of track.files) {
    const { recording, frame } = take;
    mirror.ledger.strangers.push({
      key: track.key,
      path,
      sound: soundOf(path),
      startUnixSec: recording.startUnixSec,
      frame,
    });
    mirror.warn(
      `${legible(path)} has the name or the tags of ${track.title}, but other audio. It stays, and slice cuts the take beside it.`,
    );
  }
  return { keeps: OTHER_AUDIO };
}

export async function examine(recording: Survey, mirror: Mirror, pool: Workers): Promise<Holdings> {
  const stamps: Holdings["stamps"] = new Map();

  /** `takes` are this recording's, the best first. */
  async function examineTrack(track: Track, takes: MirrorTake[]): Promise<Stake> {
    const { state, next, isGivenUp } = track;
    const useful = takes.filter((take) => verdictOf(take).kind !== "spoiled" || isUnjudged(take));
    if (track.chores.length > 0) return { keeps: "whose decision is not carried out yet" };
    if (useful.length === 0) {
      const isNoLoss = state === "have" || state === "recorded" || takes.every((take) => take.isSkippedByRecord);
      return isNoLoss ? {} : { loses: takes[0].decision === "rejected" ? "that you rejected" : "that were broken" };
    }
    if (next === "cut" && state === "have") return { keeps: "with a better take than its file has" };
    if (next === "cut")
      return { keeps: track.badFiles.some(({ damage }) => damage) ? "whose file is damaged" : "not sliced yet" };
    if (next === "decide") return { keeps: "with an undecided doubt" };
    if (state !== "have") return isGivenUp ? { loses: "that you gave up" } : { keeps: "that cannot be judged" };
    const findings: Stake[] = [];
    for (const take of useful)
      if (!findings.at(-1)?.keeps) findings.push(await prove(take, track, mirror, pool, { stamps }));
    return findings.find(({ keeps }) => keeps) ?? findings[0];
  }

  const tracks = new Set(
    mirror.takes.flatMap((take) => (take.recording === recording && trackOfTake(mirror, take)) || []),
  );
  const findings = await Promise.all(
    [...tracks].map((track) =>
      examineTrack(
        track,
        track.takes.filter((take) => take.recording === recording),
      ),
    ),
  );
  const counted = (kind: keyof Stake): string[] =>
    [
      ...Map.groupBy(
        findings.flatMap((one) => one[kind] ?? []),
        String,
      ),
    ].map(
      ([phrase, { length }]) => `${plural(length, "track")} ${length === 1 ? phrase.replace("were", "was") : phrase}`,
    );
  const { unexplained } = recording;
  const keeps = counted("keeps");
  if (unexplained.length > 0) {
    const span = formatSpan(sum(unexplained.map(({ soundSec }) => soundSec)));
    keeps.push(`${span} of sound that its logs do not account for, from ${formatClock(unexplained[0].startSec)} on`);
  }
  return { keeps, losses: counted("loses"), stamps };
}
