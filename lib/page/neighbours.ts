// What moving a cut does to the track beside it. The page says it beforehand, and the server does just that.

import type { EditableCut, Neighbour } from "./view.ts";

/** Two cuts that lie this near are one, and move together. */
const SHARED_SEC = 0.05;

export interface Effect {
  side: "before" | "after";
  /** Where the neighbour's cut goes, if it follows. */
  frame?: number;
  text: string;
}

export function spanText(frames: number, rate: number): string {
  if (frames < 100) return `${frames} sample${frames === 1 ? "" : "s"}`;
  if (frames < rate) return `${((1000 * frames) / rate).toFixed(frames < rate / 10 ? 1 : 0)} ms`;
  return `${Number((frames / rate).toFixed(2))} s`;
}

export function effectsOf(cut: EditableCut, startFrame: number, endFrame: number): Effect[] {
  function effect(side: Effect["side"], neighbour: Neighbour | undefined, saved: number, moved: number): Effect[] {
    if (!neighbour || moved === saved) return [];
    const { title, frame, canFollow } = neighbour;
    const overlap = side === "before" ? frame - moved : moved - frame;
    if (overlap <= 0 && Math.abs(saved - frame) > SHARED_SEC * cut.rate) return [];
    const span = spanText(Math.abs(overlap), cut.rate);
    if (canFollow)
      return [
        {
          side,
          frame: moved,
          text: `${title} becomes ${span} ${overlap > 0 ? "shorter" : "longer"}, to meet this cut.`,
        },
      ];
    return [
      {
        side,
        text: `${title} is in the library, and stays as it is: ${span} will be in ${overlap > 0 ? "both files" : "neither file"}.`,
      },
    ];
  }
  return [
    ...effect("before", cut.before, cut.startFrame, startFrame),
    ...effect("after", cut.after, cut.endFrame, endFrame),
  ];
}
