// Cue sheets for a recording.
import { printable } from "../../system/format.ts";
import type { Entry } from "../../track/outcome.ts";

/** The format numbers tracks with two digits, counts time in 75ths of a second, and holds texts of this length. */
const [MAX_TRACKS, FRAMES_PER_SEC, MAX_TEXT_LENGTH] = [99, 75, 80];
export const CUE_MARK = 'REM COMMENT "record-slice"';

/** There is no way to escape a quote. */
const quoted = (text: string): string =>
  `"${[...printable(text).replaceAll('"', "'")].slice(0, MAX_TEXT_LENGTH).join("")}"`;

function timeOf(seconds: number): string {
  const frames = Math.round(seconds * FRAMES_PER_SEC);
  const parts = [
    Math.floor(frames / FRAMES_PER_SEC / 60),
    Math.floor(frames / FRAMES_PER_SEC) % 60,
    frames % FRAMES_PER_SEC,
  ];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}

/**
 * One for each 98 tracks. What lies between two tracks is the second one's pregap. A sheet's last track runs to the end
 * of the file, so where more sound follows, a closing entry takes that.
 */
export function cueSheets(
  audioPath: string,
  title: string,
  tracks: Pick<Entry, "title" | "artists" | "startSec" | "endSec">[],
  isSoundAfter: boolean,
): string[] {
  const sheets: string[] = [];
  for (let first = 0; first < tracks.length; first += MAX_TRACKS - 1) {
    const own = tracks.slice(first, first + MAX_TRACKS - 1);
    const { endSec } = own[own.length - 1];
    if (isSoundAfter || first + own.length < tracks.length)
      own.push({ title: "(the rest of the recording)", artists: [], startSec: endSec, endSec });
    const lines = own.flatMap((track, index) => {
      const gap = timeOf(index === 0 ? 0 : own[index - 1].endSec);
      return [
        `  TRACK ${String(index + 1).padStart(2, "0")} AUDIO`,
        `    TITLE ${quoted(track.title)}`,
        ...(track.artists.length > 0 ? [`    PERFORMER ${quoted(track.artists.join(", "))}`] : []),
        ...(gap === timeOf(track.startSec) ? [] : [`    INDEX 00 ${gap}`]),
        `    INDEX 01 ${timeOf(track.startSec)}`,
      ];
    });
    sheets.push([CUE_MARK, `TITLE ${quoted(title)}`, `FILE "${audioPath}" WAVE`, ...lines, ""].join("\n"));
  }
  return sheets;
}
