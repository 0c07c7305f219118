// What the page is given to show. The server and the static file send the same.

export type ItemState = "doubtful" | "missing" | "unavailable" | "recorded" | "have" | "given-up";

export interface Neighbour {
  title: string;
  /** Its cut on the side of this track. */
  frame: number;
  /** False once its file is in the library, where nothing is rewritten. */
  canFollow: boolean;
}

export interface EditableCut {
  rate: number;
  startFrame: number;
  endFrame: number;
  /** Of its recording. */
  totalFrames: number;
  before?: Neighbour;
  after?: Neighbour;
}

export const ACTIONS = ["accept", "reject", "give-up", "again"] as const;
export type Action = (typeof ACTIONS)[number];

export interface Item {
  key: string;
  /** Changes whenever the track does, so that a stale tab or a second key press decides nothing. */
  id: string;
  state: ItemState;
  title: string;
  byline: string;
  facts: string;
  /** Why it is not had, or what is odd about its file. */
  notes: string[];
  remedy?: string;
  cover?: string;
  /** Its file, inside the output folder. */
  file?: string;
  /** It waits in the output folder to be promoted. */
  isReady: boolean;
  cut?: EditableCut;
  /** It has a file or a take to listen to. */
  isAudible: boolean;
  marks: { kind: "doubt" | "mend"; atSec: number }[];
  /** The places in `View.lists` of those that have it. */
  lists: number[];
  actions: Action[];
}

export interface View {
  lists: { name: string; have: number; wanted: number; text: string; covers: string[] }[];
  nights: { when: string; text: string; isFailed: boolean }[];
  items: Item[];
  warnings: string[];
  next?: string;
  /** What an undo would take back. */
  undo?: { id: string; text: string; key?: string };
  /** When the static page was written. */
  writtenAt?: string;
  library?: string;
}
