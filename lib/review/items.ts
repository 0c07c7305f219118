// What the served page shows: each play that has a file, needs a decision, or was rejected.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { openWav, type Wav } from "../recording/wav-header.ts";
import { decisionsFor, nearestPlay, type PlayRef, readDecisions } from "../report/decisions.ts";
import { type Ledger, openLedger } from "../report/ledger.ts";
import { audioText } from "../report/wording.ts";
import { flagWords } from "../slice/recut.ts";
import { digest } from "../system/files.ts";
import { formatClock } from "../system/format.ts";
import { log } from "../system/terminal.ts";
import { type Entry, labelOf } from "../track/outcome.ts";

/** As the browser gets it. */
export interface Item {
  id: string;
  state: "doubtful" | "ready" | "rejected";
  title: string;
  byline: string;
  facts: string;
  notes: string[];
  cover?: string;
  rate: number;
  startFrame: number;
  endFrame: number;
  /** Of its recording. Zero if that is gone, so that the cut can be neither heard nor moved. */
  totalFrames: number;
}

export interface Reviewed {
  item: Item;
  ref: PlayRef;
  wavPath: string;
  /** The words that cut it again. */
  words: string[];
  /** Its file, inside the output folder. */
  file?: string;
}

export interface ReviewState {
  items: Item[];
  /** Tracks that gave neither a file nor a doubt. */
  missing: { label: string; reason: string }[];
  missingFile?: string;
  /** What an undo would take back. */
  undo?: string;
  library?: string;
}

const refOfEntry = (startUnixSec: number, { title, id, startSec }: Entry): PlayRef => ({
  startUnixSec,
  title,
  id,
  atSec: startSec,
});

function openIfSame(path: string, durationSec: number | undefined): Wav | undefined {
  try {
    const wav = openWav(path);
    // srs records over its last recording.
    return wav.frames / wav.rate >= (durationSec ?? 0) ? wav : undefined;
  } catch {
    return undefined;
  }
}

export function gatherItems(output: string): { reviewed: Reviewed[]; missing: ReviewState["missing"]; ledger: Ledger } {
  const ledger = openLedger(output, log.debug);
  const cards = [...ledger.cards.values()].filter(({ name }) => existsSync(join(output, name)));
  const carded = cards.map((card) => ({
    card,
    entry: card.entry,
    ref: refOfEntry(card.startUnixSec, card.entry),
    words: card.recut.slice(1),
  }));
  const listed = ledger.sliced.flatMap(({ recording, flags = ["-r", recording.path] }) =>
    recording.tracks.map((entry) => {
      const words = [...flagWords("--only", entry.id ?? entry.url ?? entry.title), ...flags];
      return { card: undefined, entry, ref: refOfEntry(recording.startUnixSec, entry), words };
    }),
  );
  const withFiles = new Set(carded.map(({ ref }) => nearestPlay(ref, listed, (one) => one.ref)));
  const all = [...carded, ...listed.filter((one) => !withFiles.has(one))];
  const decisions = decisionsFor(readDecisions(output), all, ({ ref }) => ref);
  const wavs = new Map<string, Wav | undefined>();

  const reviewed = all.flatMap((one): Reviewed[] => {
    const { card, entry, ref, words } = one;
    const decision = decisions.get(one);
    const isDoubt = entry.outcome === "uncertain" && !entry.superseded;
    const state = decision?.verdict === "rejected" ? "rejected" : isDoubt ? "doubtful" : "ready";
    if (state === "ready" && !card) return [];

    const wavPath = words[words.indexOf("-r") + 1];
    const recording = ledger.sliced.find((sliced) => sliced.recording.path === wavPath)?.recording;
    if (!wavs.has(wavPath)) wavs.set(wavPath, openIfSame(wavPath, recording?.durationSec));
    const wav = recording && recording.startUnixSec !== ref.startUnixSec ? undefined : wavs.get(wavPath);
    const rate = wav?.rate ?? recording?.rate ?? 44_100;
    const item: Item = {
      id: digest(JSON.stringify([ref.startUnixSec, entry.title, entry.playSec ?? entry.startSec])),
      state,
      title: entry.title,
      byline: [entry.artists.join(", "), entry.album].filter(Boolean).join(" · "),
      facts: [
        formatClock(entry.endSec - entry.startSec),
        card && audioText(entry),
        decision?.verdict === "accepted" && "accepted",
      ]
        .filter(Boolean)
        .join(", "),
      notes: [...(state === "doubtful" && "reason" in entry ? [entry.reason] : []), ...entry.warnings],
      cover: card?.cover,
      rate,
      startFrame: entry.startFrame ?? Math.round(entry.startSec * rate),
      endFrame: entry.endFrame ?? Math.round(entry.endSec * rate),
      totalFrames: wav?.frames ?? 0,
    };
    return [{ item, ref, wavPath, words, file: card?.name ?? decision?.file }];
  });
  const missing = listed.flatMap(({ entry }) =>
    entry.missing && "cause" in entry && entry.outcome !== "uncertain" && entry.cause !== "rejected"
      ? [{ label: labelOf(entry), reason: entry.reason }]
      : [],
  );
  return {
    reviewed: reviewed.sort((a, b) => b.ref.startUnixSec - a.ref.startUnixSec || a.ref.atSec - b.ref.atSec),
    missing,
    ledger,
  };
}
