// Where a track's files in the output folder differ from what the user's decisions say.

import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Copy } from "../library/index.ts";
import type { LibraryFile } from "../library/shelf.ts";
import { verdictOf } from "../track/impairments.ts";
import type { MirrorTake } from "./cuts.ts";
import type { Decision } from "./decisions.ts";
import type { Card } from "./ledger.ts";

export type Chore =
  | { kind: "set aside"; path: string; card: Card; by: Decision }
  /** "remove": its doubt is no longer accepted. "return": the decision that set it aside no longer holds. */
  | { kind: "remove" | "cut again" | "return"; path: string; card: Card };

/** The card of the take that this file was cut from, wherever the user has moved it. */
export function cardOf({ path, sound }: Pick<LibraryFile, "path" | "sound">, cards: Card[]): Card | undefined {
  const fitting = cards.filter((card) => !card.aside && sound && card.sound === sound);
  return (
    fitting.findLast(({ name }) => path.endsWith(name)) ?? fitting.findLast(({ entry }) => entry.outcome === "written")
  );
}

/** The wish by which the user asked for the track again because of this file, unless a later take has the same audio. */
export const wishAgainst = ({ sound = "" }: Copy, wishes: Decision[], cards: Card[]): Decision | undefined =>
  wishes.find(
    ({ sounds, nights }) =>
      sounds?.includes(sound) &&
      !cards.some((card) => card.sound === sound && !card.aside && !nights?.includes(card.startUnixSec)),
  );

function isOutdated({ entry, baseCut }: Card, take: MirrorTake): boolean {
  const sides = ["startFrame", "endFrame"] as const;
  return (
    sides.some((side) => entry[side] !== (take.moved[side] ?? baseCut?.[side] ?? entry[side])) &&
    sides.some((side) => entry[side] !== take.cut?.[side])
  );
}

/** `takes` are the best first. `standing` has the mark of each decision. */
export function choresOf(
  { takes, cards, copies, wishes }: { takes: MirrorTake[]; cards: Card[]; copies: Copy[]; wishes: Decision[] },
  output: string,
  standing: Set<string>,
): Chore[] {
  const pathOf = ({ name }: Card): string => join(output, name);

  function choreOf(path: string, card: Card | undefined, copy?: Copy): Chore[] {
    const take = card && takes.find((one) => one.cards.includes(card));
    const by = (copy && wishAgainst(copy, wishes, cards)) ?? (take?.decision === "rejected" && take.ruling);
    if (card && by) return existsSync(path) ? [{ kind: "set aside", path, card, by }] : [];
    if (!card || !take || !copy) return [];
    if (verdictOf(take).kind !== "whole") return card.isAccepted ? [{ kind: "remove", path, card }] : [];
    const isOutranked = takes[0] !== take && takes[0].decision === "accepted";
    return isOutranked || isOutdated(card, take) ? [{ kind: "cut again", path, card }] : [];
  }

  const isReturning = (card: Card): boolean =>
    card.aside !== undefined &&
    (!standing.has(card.aside.by) ||
      takes.some((take) => take.decision === "accepted" && take.asides.includes(card))) &&
    existsSync(pathOf(card));
  const doubts = cards.filter(({ entry, aside }) => entry.outcome === "uncertain" && !aside);
  return [
    ...copies.filter(({ root }) => root === output).flatMap((copy) => choreOf(copy.path, cardOf(copy, cards), copy)),
    ...doubts.flatMap((card) => choreOf(pathOf(card), card)),
    ...cards.filter(isReturning).map((card): Chore => ({ kind: "return", path: pathOf(card), card })),
  ];
}
