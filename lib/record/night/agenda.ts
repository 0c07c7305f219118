// What is to be played tonight, and what has come of it.

import type { PlayerTrack } from "../../track/announced.ts";
import type { Flaw } from "../../track/impairments.ts";
import type { Subject } from "../take/starting.ts";

/** One track to record, or one list to play through. */
export interface PlanItem extends Subject {
  link: string;
  isList?: boolean;
  /** The tracks of a list, where they are known. */
  members?: PlanItem[];
  /** It would not play on an earlier night, so nothing waits for it. */
  hasFailedBefore?: boolean;
  /** Of a track that is had: what altered the samples of its file. */
  flaws?: string[];
}

/** Whether a take with tonight's flaws would be no better than the track's file. */
export const isInVain = ({ flaws }: Pick<PlanItem, "flaws">, tonight: string[]): boolean =>
  flaws !== undefined && tonight.length >= flaws.length;

export interface Plan {
  /** follow: the player's own list goes on. queue and want: record leads it through each item, and ends after the last. */
  mode: "follow" | "queue" | "want";
  items: PlanItem[];
  /** A track that is had. It is loaded in between, where the night has no other. */
  spareLink?: string;
  /** When following: begin with the current track. */
  play: boolean;
  /** The most for one track. */
  retakes: number;
  verify: boolean;
  /** A person may take the player over, after which the night goes on. */
  isShared?: boolean;
  /** What the client's own settings do to the samples. */
  clientFlaws?: Flaw[];
  /** Why a track need not be recorded. Undefined without a library or a mirror. */
  whyKnown?(track: PlayerTrack): Promise<string | undefined>;
}

export interface Agenda {
  /** Those that are still to come. */
  items: PlanItem[];
  proved: PlanItem[];
  /** Those that played and were not proved, each with the reason. */
  failed: Map<PlanItem, string>;
  unplayed: PlanItem[];
  /** What each list has shown, and whether that was all of it. */
  shown: Map<PlanItem, { tracks: PlayerTrack[]; isDone: boolean }>;
  /** A person has the player now, so it must be left as it is. */
  isTakenOver: boolean;
}

export const agendaOf = ({ items }: Plan): Agenda => ({
  items: items.map((item) => ({ ...item })),
  proved: [],
  failed: new Map(),
  unplayed: [],
  shown: new Map(),
  isTakenOver: false,
});
