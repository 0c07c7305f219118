// Finds the sound that no play accounts for. It may be a track that the logs have lost, so its recording must stay.

import type { RecordingEvent } from "../recording/events.ts";
import type { Recording } from "../recording/reader.ts";
import { type Impairment, spoils } from "../track/impairments.ts";
import type { Cut } from "./edges/cuts.ts";
import { TILE_FRAMES } from "./jobs.ts";
import { MAX_DELAY_SEC } from "./plays/announcements.ts";
import type { Period } from "./plays/irregular.ts";
import type { Play } from "./plays/plays.ts";
import { AUDIBLE_DB, amplitude } from "./plays/silences.ts";
import { ledStretches } from "./proved.ts";
import type { Scan } from "./scan.ts";

/** Less sound than this is a chime, or the rim of a play. */
const MIN_SEC = 1.5;
/** What an ad of unknown length can account for. */
const MAX_AD_SEC = 60;
const MAX_FALSE_START_SEC = 10;

export interface Unexplained {
  startSec: number;
  soundSec: number;
}

type Explaining = Pick<Play, "track" | "frame" | "anchorFrame" | "endFrame"> & {
  cut?: Cut;
  impairments: Impairment[];
  lengthMs?: number;
};

/** Where record started a track, and soon started it again because the player never said Playing. mpv does that when it was idle. */
function falseStarts(events: RecordingEvent[], rate: number): Period[] {
  const marks = events.filter(
    (event) => event.type === "restart" || (event.type === "status" && event.status === "Playing"),
  );
  return marks.flatMap(({ type, frame }, index) => {
    const next = marks[index + 1];
    const isFalse = type === "restart" && next?.type === "restart" && next.frame - frame < MAX_FALSE_START_SEC * rate;
    return isFalse ? [{ frame, endFrame: next.frame }] : [];
  });
}

export function unexplainedSound(
  plays: Explaining[],
  { wav, events, tornFrame = wav.frames }: Pick<Recording, "wav" | "events" | "tornFrame">,
  scan: Scan,
): Unexplained[] {
  const tileSec = TILE_FRAMES / wav.rate;
  const tileAt = (frame: number): number => Math.max(0, Math.floor(frame / TILE_FRAMES));
  const [SILENT, OPEN, EXPLAINED] = [0, 1, 2];
  const tiles = Uint8Array.from({ length: Math.ceil(wav.frames / TILE_FRAMES) }, (_, tile) =>
    scan.tileLevel(tile).peak > amplitude(AUDIBLE_DB) ? OPEN : SILENT,
  );
  for (const { cut } of plays) if (cut) tiles.fill(EXPLAINED, tileAt(cut.startFrame), tileAt(cut.endFrame) + 1);
  for (const { startFrame, endFrame } of ledStretches(events, tornFrame))
    tiles.fill(EXPLAINED, tileAt(startFrame), tileAt(endFrame) + 1);
  for (const { frame, endFrame } of falseStarts(events, wav.rate))
    tiles.fill(EXPLAINED, tileAt(frame), tileAt(endFrame) + 1);
  // A broken play accounts for the sound while it was named, but for no more than its length.
  for (const { track, frame, anchorFrame, endFrame, impairments, lengthMs } of plays) {
    if (!impairments.some(spoils)) continue;
    let leftSec = (lengthMs ?? (track.lengthUs ?? MAX_AD_SEC * 1e6) / 1000) / 1000 + MIN_SEC;
    const last = tileAt(Math.min(endFrame + MAX_DELAY_SEC * wav.rate, tornFrame));
    for (let tile = tileAt(Math.min(frame, anchorFrame) - wav.rate); tile <= last && leftSec > 0; tile++) {
      if (tiles[tile] !== OPEN) continue;
      tiles[tile] = EXPLAINED;
      leftSec -= tileSec;
    }
  }
  const found: Unexplained[] = [];
  let open: Unexplained | undefined;
  for (const [tile, kind] of tiles.entries()) {
    if (kind === EXPLAINED) open = undefined;
    if (kind !== OPEN) continue;
    open ??= { startSec: tile * tileSec, soundSec: 0 };
    if (open.soundSec === 0) found.push(open);
    open.soundSec += tileSec;
  }
  return found.filter(({ soundSec }) => soundSec >= MIN_SEC);
}
