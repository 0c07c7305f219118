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

/** Why a play gives no file. */
export interface Problem {
  cause: (typeof CAUSES)[number];
  /** The play may be whole after all, so `--keep-uncertain` writes it for the user to hear. */
  isDoubt: boolean;
  reason: string;
  remedy: string;
}

const AGAIN = "Record it again.";
const LISTEN = "Record it again, or hear it in slice review, or with --keep-uncertain.";
const NO_CROSSFADE = "Turn off crossfade and Automix in the player, and record it again.";

const broken = (cause: Problem["cause"], reason: string, remedy = AGAIN): Problem => ({
  cause,
  isDoubt: false,
  reason,
  remedy,
});
const doubt = (cause: Problem["cause"], reason: string, remedy = LISTEN): Problem => ({
  cause,
  isDoubt: true,
  reason,
  remedy,
});

/** Every reason that the cutter gives, so that they read alike. Times are in seconds. */
export const problems = {
  beganBefore: (): Problem =>
    broken(
      "began-midway",
      "It began before the recording did.",
      "Record it again; record --play starts a track from its beginning.",
    ),
  beganMidway: (at: number): Problem =>
    broken("began-midway", `It was played from ${formatSpan(at)} on, not from its beginning.`),
  cutOff: (): Problem => broken("cut-off", "The recording ends before the track does."),
  skipped: (heard: number, length: number): Problem =>
    broken("skipped", `It was skipped or stopped after ${formatClock(heard)} of ${formatClock(length)}.`),
  skippedByRecord: (why: string): Problem => broken("skipped", `record skipped it: ${why}.`, "Nothing is needed."),
  droppedOpening: (): Problem =>
    doubt("began-midway", "The player began it late after a seek, so its opening may be missing."),
  strayed: (): Problem => doubt("began-midway", "Its stream began outside the sink, so its opening may be missing."),
  startedAgain: (): Problem =>
    broken("skipped", "It was started again from its beginning.", "Nothing is needed if its next play is whole."),
  paused: (at: number): Problem => broken("paused", `It was paused at ${formatClock(at)}.`),
  tooLong: (excess: number): Problem =>
    broken("paused", `It took ${formatSpan(excess)} longer than its length: it was paused, or it stalled.`),
  sought: (at: number): Problem => broken("sought", `The player jumped (a seek) at ${formatClock(at)}.`),
  stalled: (at: number): Problem => broken("sought", `The player stood still at ${formatClock(at)}.`),
  hole: (cause: string): Problem => broken("dropout", `Audio is missing inside it (a dropout): ${cause}.`),
  missing: (span: number): Problem =>
    broken("dropout", `${formatSpan(span)} of audio is missing inside it (a dropout).`),
  overlapped: (by: number): Problem =>
    broken("overlap", `It overlaps its neighbours by about ${formatSpan(by)} (crossfade or Automix).`, NO_CROSSFADE),
  short: (by: number): Problem =>
    broken(
      "overlap",
      `It is ${formatSpan(by)} short: it was skipped near its end, or overlaps a neighbour (crossfade or Automix).`,
      NO_CROSSFADE,
    ),
  silent: (): Problem =>
    broken(
      "silent",
      "It is silent: nothing reached the sink.",
      "Play on this computer, unmuted (record doctor checks it), and record it again.",
    ),
  garbled: (): Problem =>
    broken(
      "error",
      "Many of its samples are not numbers, or lie far beyond full scale.",
      "Convert the recording to floats between -1 and 1.",
    ),
  rejected: (): Problem =>
    broken("rejected", "You rejected this play of it.", "Record it again, or undo that in slice review."),
  noLength: (): Problem =>
    broken(
      "no-metadata",
      "Its length is not known, so it cannot be shown to be whole.",
      "Use a player that reports lengths; for Spotify's tracks, run login init.",
    ),
  fault: (message: string): Problem => doubt("fault", `While it played: ${message}`),
  slipped: (span: number, at: number): Problem =>
    doubt("dropout", `Player and recording slip by ${formatSpan(span)} near ${formatClock(at)} (a dropout).`),
  gapInside: (span: number, at: number): Problem =>
    doubt("dropout", `The sound is missing for ${formatSpan(span)} at ${formatClock(at)} (a dropout).`),
  mayBePaused: (span: number, at: number): Problem =>
    doubt("paused", `It seems to have been paused for ${formatSpan(span)} at ${formatClock(at)}.`),
  partlySilent: (end: "first" | "last", span: number): Problem =>
    doubt("silent", `Its ${end} ${formatSpan(span)} are silent, as if the player was stopped.`),
  mayOverlap: (): Problem => doubt("overlap", "It may overlap a neighbour (crossfade or Automix).", NO_CROSSFADE),
  unproven: (): Problem =>
    doubt("ambiguous", "Its length does not clearly fit the recording: audio may be missing from it, or added to it."),
  ambiguous: (spread: number): Problem =>
    doubt(
      "ambiguous",
      `Nothing in the audio fixes its cuts to better than ${formatSpan(spread)}.`,
      "Record it again with the tracks around it, or set its cuts in slice review.",
    ),
};
