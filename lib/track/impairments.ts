// All that can be wrong with a play, and the one function that turns a list of it into a verdict.

import { formatClock, formatSpan } from "../system/format.ts";

export const CAUSES = [
  "began-midway",
  "cut-off",
  "skipped",
  "paused",
  "sought",
  "dropout",
  "overlap",
  "silent",
  "fault",
  "ambiguous",
  "no-metadata",
  "rejected",
  "error",
] as const;

export interface Impairment {
  cause: (typeof CAUSES)[number];
  /** A suspicion is a doubt that ends when a second take agrees. */
  weight: "suspicion" | "doubt" | "spoiled";
  /** It was nobody's will, and the next take is unlikely to have it. */
  isMishap: boolean;
  /** Starting the track again mends it. A player that drops its first moments after a seek would only do so again. */
  isMendedByRestart?: boolean;
  reason: string;
  remedy: string;
  /** Where to listen: in seconds from the track's start, or as a frame of the recording. */
  marksSec?: number[];
  frame?: number;
}

export const CLIENT_FLAWS = {
  normalised: "the client normalised its volume",
  equalised: "the client's equaliser was on",
  mono: "the client mixed it to mono",
  "low-quality": "the client streamed it at a low quality",
};

/** What alters every sample and leaves the play whole. */
export const FLAWS = {
  volume: "its volume was turned down",
  resampled: "it was resampled",
  unrepeatable: "the player never gave the same samples twice",
  ...CLIENT_FLAWS,
};
export type Flaw = keyof typeof FLAWS;
export const FLAW_NAMES = Object.keys(FLAWS) as Flaw[];

export type Verdict = { kind: "whole"; why?: undefined } | { kind: "doubtful" | "spoiled"; why: Impairment };

export interface Findings {
  /** The most telling one first. */
  impairments: Impairment[];
  /** Another take has the same samples. */
  isProved?: boolean;
  /** Another take differs only by dither. That rules out a dropout, but is no proof of every bit. */
  isBorneOut?: boolean;
  decision?: "accepted" | "rejected";
}

export function verdictOf({ impairments: all, isProved, isBorneOut, decision }: Findings): Verdict {
  if (decision === "rejected") return { kind: "spoiled", why: impairments.rejected() };
  const standing = decision ? [] : all.filter(({ weight }) => weight !== "suspicion" || !(isProved || isBorneOut));
  if (standing.length === 0) return { kind: "whole" };
  return { kind: standing.some(spoils) ? "spoiled" : "doubtful", why: standing[0] };
}

export const spoils = ({ weight }: Impairment): boolean => weight === "spoiled";

const AGAIN = "Record it again.";
const LISTEN = "Record it again, or hear it in slice review, or with --keep-uncertain.";
const NO_CROSSFADE = "Turn off crossfade and Automix in the player, and record it again.";

const ofKind =
  (weight: Impairment["weight"], isMishap: boolean, usualRemedy: string) =>
  (cause: Impairment["cause"], reason: string, remedy = usualRemedy): Impairment => ({
    cause,
    weight,
    isMishap,
    reason,
    remedy,
  });
const spoiled = ofKind("spoiled", false, AGAIN);
const mishap = ofKind("spoiled", true, AGAIN);
const doubt = ofKind("doubt", true, LISTEN);
const suspicion = ofKind("suspicion", true, LISTEN);

const marked = (atSec: number, impairment: Impairment): Impairment => ({ ...impairment, marksSec: [atSec] });
const END_SEC = 1e9;

/** Times are in seconds. */
export const impairments = {
  beganBefore: () =>
    spoiled(
      "began-midway",
      "It began before the recording did.",
      "Record it again; record --play starts a track from its beginning.",
    ),
  beganMidway: (at: number) =>
    spoiled("began-midway", `It was played from ${formatSpan(at)} on, not from its beginning.`),
  cutOff: () => spoiled("cut-off", "The recording ends before the track does."),
  skipped: (heard: number, length: number) =>
    spoiled("skipped", `It was skipped or stopped after ${formatClock(heard)} of ${formatClock(length)}.`),
  skippedByRecord: (why: string) => spoiled("skipped", `record skipped it: ${why}.`, "Nothing is needed."),
  startedAgain: () =>
    mishap("skipped", "It was started again from its beginning.", "Nothing is needed if its next play is whole."),
  sought: (at: number) => spoiled("sought", `The player jumped (a seek) at ${formatClock(at)}.`),
  overlapped: (by: number) =>
    spoiled("overlap", `It overlaps its neighbours by about ${formatSpan(by)} (crossfade or Automix).`, NO_CROSSFADE),
  silent: () =>
    spoiled(
      "silent",
      "It is silent: nothing reached the sink.",
      "Play on this computer, unmuted (record doctor checks it), and record it again.",
    ),
  garbled: () =>
    spoiled(
      "error",
      "Many of its samples are not numbers, or lie far beyond full scale.",
      "Convert the recording to floats between -1 and 1.",
    ),
  /** record gave the track up while it led the player. */
  unproved: (cause: Impairment["cause"], reason: string) =>
    spoiled(cause, reason, cause === "overlap" ? NO_CROSSFADE : AGAIN),
  rejected: () =>
    spoiled("rejected", "You rejected this play of it.", "Record it again, or undo that in slice review."),
  noLength: () =>
    spoiled(
      "no-metadata",
      "Its length is not known, so it cannot be shown to be whole.",
      "Use a player that reports lengths; for Spotify's tracks, run login init.",
    ),
  paused: (at: number) => mishap("paused", `It was paused at ${formatClock(at)}.`),
  tooLong: (excess: number) =>
    mishap("paused", `It took ${formatSpan(excess)} longer than its length: it was paused, or it stalled.`),
  stalled: (at: number) => mishap("sought", `The player stood still at ${formatClock(at)}.`),
  outage: (cause: string) => mishap("dropout", `Audio is missing inside it (a dropout): ${cause}.`),
  missing: (span: number) => mishap("dropout", `${formatSpan(span)} of audio is missing inside it (a dropout).`),
  droppedOpening: () =>
    marked(0, doubt("began-midway", "The player began it late after a seek, so its opening may be missing.")),
  strayed: () => ({
    ...marked(0, doubt("began-midway", "Its stream began outside the sink, so its opening may be missing.")),
    isMendedByRestart: true,
  }),
  fault: (message: string) => doubt("fault", `While it played: ${message}`),
  volumeChanged: (message: string) =>
    doubt("fault", `The volume changed while it played, or just beside it. ${message}`),
  irregular: (what: string) => doubt("dropout", `${what}, so its first or last moments may be missing.`),
  mayOverlap: () => doubt("overlap", "It may overlap a neighbour (crossfade or Automix).", NO_CROSSFADE),
  unproven: () =>
    doubt("ambiguous", "Its length does not clearly fit the recording: audio may be missing from it, or added to it."),
  ambiguous: (spread: number) =>
    doubt(
      "ambiguous",
      `Nothing in the audio fixes its cuts to better than ${formatSpan(spread)}.`,
      "Record it again with the tracks around it, or set its cuts in slice review.",
    ),
  partlySilent: (end: "first" | "last", span: number) =>
    marked(
      end === "first" ? 0 : END_SEC,
      doubt("silent", `Its ${end} ${formatSpan(span)} are silent, as if the player was stopped.`),
    ),
  mayLackEnd: () =>
    marked(END_SEC, doubt("ambiguous", "The player was halted in its last second, so its end may be missing.")),
  slipped: (span: number, at: number) =>
    marked(
      at,
      suspicion("dropout", `Player and recording slip by ${formatSpan(span)} near ${formatClock(at)} (a dropout).`),
    ),
  xrun: (at: number) =>
    marked(at, suspicion("dropout", `The sound server missed a cycle near ${formatClock(at)} (a dropout).`)),
  hole: (span: number, at: number) =>
    marked(at, suspicion("dropout", `The sound is missing for ${formatSpan(span)} at ${formatClock(at)} (a dropout).`)),
  soundBefore: () => marked(0, suspicion("dropout", "Something sounded just before it, which may be its opening.")),
  mayBePaused: (span: number, at: number) =>
    marked(at, suspicion("paused", `It seems to have been paused for ${formatSpan(span)} at ${formatClock(at)}.`)),
} satisfies Record<string, (...facts: never[]) => Impairment>;

const FIRST_STEPS: Partial<Record<Impairment["cause"], string>> = {
  overlap: "Turn off crossfade and Automix in the player. ",
  silent: "Play on this computer, unmuted (record doctor checks it). ",
  "no-metadata": "Use a player that reports lengths; for Spotify's tracks, run login init. ",
};

/** The remedy where only a new take helps. A track that a list wants needs nobody to record it again. */
export const remedyByNewTake = (cause: Impairment["cause"] | undefined, isListed: boolean): string =>
  `${(cause && FIRST_STEPS[cause]) ?? ""}${isListed ? "The next night records it again." : AGAIN}`;
