// The two text files that srs knows: the timestamps and the capture log.
import { UserError } from "../system/errors.ts";
import type { PlayerTrack } from "../track/announced.ts";
import { refOfPlayerTrack } from "../track/ids.ts";

export interface Timestamp {
  unixSec: number;
  id: string;
}

/** Time, separator, id. `date` writes a decimal comma in no locale, but a spreadsheet may, with `;` or quotes. */
const LINE = /^"?\s*(\d{9,11}(?:[.,]\d{1,9}(?=\s*"?\s*[,;\t])|\.\d+)?)\s*"?\s*[,;\t ]\s*"?\s*([^\s",;]+)/;
/** A line cut short inside a Spotify id: a bare id, or a track's URI, with fewer than 22 characters. */
const TORN_ID = /^(.*[:/](track|episode)[:/])?[0-9A-Za-z]{0,21}$/;

/** In order of time. Lines that cannot be read come back as warnings. */
export function parseTimestamps(content: string, path: string): { timestamps: Timestamp[]; warnings: string[] } {
  const timestamps: Timestamp[] = [];
  const unreadable: number[] = [];
  for (const [index, raw] of content.split("\n").entries()) {
    const line = raw.replaceAll("\0", "").trim();
    if (/^[\s,;]*$/.test(line) || line.startsWith("#")) continue;
    const match = LINE.exec(line);
    if (!match) {
      unreadable.push(index + 1);
      continue;
    }
    // With a torn id the time still marks a change of track.
    if (TORN_ID.test(match[2])) unreadable.push(index + 1);
    timestamps.push({ unixSec: Number(match[1].replace(",", ".")), id: match[2] });
  }
  if (timestamps.length === 0 && unreadable.length > 0) {
    throw new UserError(
      `${path} has no line like 1790000123.456,0cMCCfgXNvzpn9AgFJib76. Name the timestamps file with -t.`,
    );
  }
  const shown = `${unreadable.slice(0, 5).join(", ")}${unreadable.length > 5 ? " and more" : ""}`;
  const warnings = unreadable.length > 0 ? [`Line ${shown} of ${path} is not a time and a whole track id.`] : [];
  return { timestamps: timestamps.sort((a, b) => a.unixSec - b.unixSec), warnings };
}

export function formatTimestamp(unixSec: number, track: PlayerTrack): string {
  const ref = refOfPlayerTrack(track);
  const id = ref.kind === "track" ? ref.id : (track.trackId ?? "/unknown").replace(/[\s\p{Cc},;"]/gu, "_");
  return `${unixSec.toFixed(3)},${id}\n`;
}

/** The Unix time of the first sample. In a log of several captures the last counts: it overwrote the audio. */
export function parseCaptureStart(content: string, path: string): number {
  const starts = [...content.matchAll(/Duration:\s*N\/A\s*,\s*start:\s*(\d{9,11}(?:\.\d+)?)\s*,/g)];
  if (starts.length > 0) return Number(starts[starts.length - 1][1]);
  throw new UserError(`${path} has no line with "Duration: N/A, start: <Unix time>,". Name the capture's log with -l.`);
}

export function formatCaptureLog(startUnixSec: number, source: string, rate: number): string {
  return `Input #0, pulse, from '${source}':\n  Duration: N/A, start: ${startUnixSec.toFixed(6)}, ${rate} Hz, stereo, float32\n`;
}
