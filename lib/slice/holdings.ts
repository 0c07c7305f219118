// What a recording still holds. It may be deleted only on proof that this is nothing.

import { extname } from "node:path";
import { type Copy, markDamaged } from "../library/index.ts";
import { trackOfTake } from "../mirror/entries.ts";
import type { Mirror } from "../mirror/mirror.ts";
import type { Track } from "../mirror/state.ts";
import { formatClock, formatSpan, plural } from "../system/format.ts";
import { legible } from "../system/raw-paths.ts";
import { sum } from "../system/statistics.ts";
import { readContents } from "../tags/read.ts";
import type { Survey, Take } from "../takes/survey.ts";
import { verdictOf } from "../track/impairments.ts";
import type { Workers } from "./output-folder.ts";

/** A file this much shorter than its take does not stand in for it. */
const SHORTER_MS = 2500;
const LOSSY = /^\.(mp3|opus|og[ga]|aac|m4[ab]|mp4|wma|webm)$/i;

export interface Holdings {
  /** Why it must stay. */
  keeps: string[];
  /** What would go with it. */
  losses: string[];
}

type Finding = { keeps: string } | { loses: string } | undefined;

/** Returns the function that examines a recording. Each file that it relies on is decoded once. */
export function examiner(mirror: Mirror, pool: Workers): (recording: Survey) => Promise<Holdings> {
  const decoded = new Map<string, Promise<string | undefined>>();

  /** Why the file cannot be relied on. */
  async function decode(file: Copy): Promise<string | undefined> {
    const result = await pool.run("decodeFile", file.path).catch(() => undefined);
    if (result === undefined) return "whose file cannot be read";
    if (result === "unknown") return `whose ${extname(file.path)} file cannot be checked without ffmpeg`;
    if (result === "whole") return undefined;
    markDamaged(file, "it does not decode");
    mirror.warn(`${legible(file.path)} is damaged: it does not decode. slice cuts its track again.`);
    return "whose file is damaged";
  }

  async function faultOf(file: Copy, take: Take): Promise<string | undefined> {
    if (!decoded.has(file.path)) decoded.set(file.path, decode(file));
    const fault = await decoded.get(file.path);
    const takeMs = take.cut ? (1000 * (take.cut.endFrame - take.cut.startFrame)) / take.recording.wav.rate : 0;
    const { lengthMs = Number.POSITIVE_INFINITY } = fault
      ? {}
      : await readContents(file.path).catch(() => ({ lengthMs: 0 }));
    return fault ?? (lengthMs < takeMs - SHORTER_MS ? "whose file is too short" : undefined);
  }

  /** `takes` are this recording's, the best first. */
  async function examine(track: Track, takes: Take[]): Promise<Finding> {
    const [{ kind, why }] = takes.map(verdictOf);
    const isUnjudged = (take: Take): boolean =>
      !take.isSkippedByRecord &&
      !take.decision &&
      !take.isGivenUp &&
      ["no-metadata", "error", "ambiguous"].includes(verdictOf(take).why?.cause ?? "");
    const isHad = track.state === "have";
    if (kind === "spoiled" && !takes.some(isUnjudged)) {
      const isNoLoss = isHad || track.state === "recorded" || takes.every((take) => take.isSkippedByRecord);
      return isNoLoss ? undefined : { loses: why?.cause === "rejected" ? "that you rejected" : "that were broken" };
    }
    if (!isHad && track.isGivenUp && kind !== "whole") return { loses: "that you gave up" };
    if (!isHad && track.badFiles.some(({ damage }) => damage) && kind === "whole")
      return { keeps: "whose file is damaged" };
    if (!isHad)
      return {
        keeps: { whole: "not sliced yet", doubtful: "with an undecided doubt", spoiled: "that cannot be judged" }[kind],
      };
    // A file in the output folder may be the better one while the library's waits to be replaced, so only the best count.
    if (kind !== "spoiled" && takes[0].flaws.length < track.flaws.length)
      return { keeps: "with a better take than its file has" };
    const files = track.files
      .filter(({ identity }) => (identity.flaws?.length ?? 0) <= track.flaws.length)
      .sort((a, b) => Number(LOSSY.test(extname(a.path))) - Number(LOSSY.test(extname(b.path))));
    // The track's best take says how long it is: the user may have moved its cuts.
    const measure = track.takes.find((take) => take.cards.length > 0) ?? takes[0];
    const fault = await faultOf(files[0], measure);
    if (fault) return { keeps: fault };
    const extension = extname(files[0].path);
    return LOSSY.test(extension) && kind === "whole"
      ? { loses: `kept only as ${extension.slice(1).toUpperCase()}` }
      : undefined;
  }

  const byRecording = Map.groupBy(mirror.takes, ({ recording }) => recording);
  return async (recording) => {
    const tracks = new Set(byRecording.get(recording)?.flatMap((take) => trackOfTake(mirror, take) ?? []));
    const findings = await Promise.all(
      [...tracks].map((track) =>
        examine(
          track,
          track.takes.filter((take) => take.recording === recording),
        ),
      ),
    );
    const counted = (phrases: string[]): string[] =>
      [...Map.groupBy(phrases, String)].map(
        ([phrase, { length }]) => `${plural(length, "track")} ${length === 1 ? phrase.replace("were", "was") : phrase}`,
      );
    const { unexplained, plays, peakDb } = recording;
    const sound =
      plays.length === 0 && peakDb !== null
        ? ["it has sound, but its log names no track"]
        : unexplained
            .slice(0, 1)
            .map(
              ({ startSec }) =>
                `${formatSpan(sum(unexplained.map(({ soundSec }) => soundSec)))} of sound that its logs do not account for, from ${formatClock(startSec)} on`,
            );
    return {
      keeps: [...counted(findings.flatMap((one) => (one && "keeps" in one ? [one.keeps] : []))), ...sound],
      losses: counted(findings.flatMap((one) => (one && "loses" in one ? [one.loses] : []))),
    };
  };
}
