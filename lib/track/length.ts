// Players and Spotify round some lengths to the second. This is the one place that knows which those may be.

export const ROUNDING_MS = 1000;

export interface Timed {
  lengthMs?: number;
  /** The length was read from the file that was played. */
  isLengthExact?: boolean;
}

/** By how much the true length may differ, either way. */
export const roundingMsOf = ({ lengthMs, isLengthExact }: Timed): number =>
  lengthMs !== undefined && lengthMs % ROUNDING_MS === 0 && !isLengthExact ? ROUNDING_MS : 0;

export const timedOf = ({ lengthUs }: { lengthUs?: number }): Timed => ({ lengthMs: lengthUs && lengthUs / 1000 });
