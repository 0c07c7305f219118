// Where a track's files in the output folder differ from what the user's decisions say.

import { existsSync } from "node:fs";
import { extname, join } from "node:path";
import type { Copy } from "../library/index.ts";
import { soundOf } from "../library/tags/sound.ts";
import { verdictOf } from "../track/impairments.ts";
import type { MirrorTake } from "./cuts.ts";
import { type Decision, digestOfStep, NO_NIGHT } from "./decisions.ts";
import type { Card } from "./ledger.ts";

export type Chore =
  | { kind: "set aside"; path: string; card: Card; by: Decision }
  /** "remove": its doubt is no longer accepted. "return": the decision that set it aside was taken back. */
  | { kind: "remove" | "cut again" | "return"; path: string; card: Card };

/** The card of the play that this file was cut from. The user may have renamed the file, or put another in its place. */
export function cardOf(path: string, cards: Card[]): Card | undefined {
  const alike = cards.filter(({ name, aside }) => !aside && extname(name) === extname(path));
  const sound = alike.length > 0 ? soundOf(path) : undefined;
  const fitting = alike.filter((card) => (card.sound ?? sound) === sound);
  return (
    fitting.findLast(({ name }) => path.endsWith(name)) ?? fitting.findLast(({ entry }) => entry.outcome === "written")
  );
}

/** Whether the user asked for the track again because of this file. Earlier releases named no file, so any is meant until a later one is cut. */
export function soundsWrong({ path }: Copy, wish: Decision | undefined, cards: Card[]): boolean {
  if (wish?.wish !== "again" || wish.startUnixSec === NO_NIGHT) return false;
  const later = cards.filter(({ startUnixSec, aside }) => startUnixSec > wish.startUnixSec && !aside);
  const sound = wish.sounds && soundOf(path);
  return sound
    ? wish.sounds?.includes(sound) === true && !later.some((card) => card.sound === sound)
    : later.length === 0;
}

function isOutdated({ entry, baseCut }: Card, take: MirrorTake): boolean {
  const sides = ["startFrame", "endFrame"] as const;
  return (
    sides.some((side) => entry[side] !== (take.moved[side] ?? baseCut?.[side] ?? entry[side])) &&
    sides.some((side) => entry[side] !== take.cut?.[side])
  );
}

/** `takes` are the best first. `standing` has the digest of each decision. */
export function choresOf(
  { takes, cards, copies, wish }: { takes: MirrorTake[]; cards: Card[]; copies: Copy[]; wish?: Decision },
  output: string,
  standing: Set<string>,
): Chore[] {
  const isDecided =
    wish?.wish === "again" ||
    takes.some(({ decision, moved }) => decision || moved.startFrame !== undefined || moved.endFrame !== undefined) ||
    cards.some(
      ({ aside, isAccepted, entry, baseCut }) =>
        aside ||
        isAccepted ||
        (baseCut && (baseCut.startFrame !== entry.startFrame || baseCut.endFrame !== entry.endFrame)),
    );
  if (!isDecided) return [];
  const pathOf = ({ name }: Card): string => join(output, name);

  function choreOf(path: string, copy?: Copy): Chore[] {
    const card = cardOf(path, cards);
    const take = card && takes.find((one) => one.cards.includes(card));
    const by = wish && copy && soundsWrong(copy, wish, cards) ? wish : take?.decision === "rejected" && take.ruling;
    if (card && by) return [{ kind: "set aside", path, card, by }];
    if (!card || !take || !copy) return [];
    if (verdictOf(take).kind !== "whole") return card.isAccepted ? [{ kind: "remove", path, card }] : [];
    const isOutranked = takes[0] !== take && takes[0].decision === "accepted";
    return isOutranked || isOutdated(card, take) ? [{ kind: "cut again", path, card }] : [];
  }

  const doubts = cards.filter(({ entry, aside }) => entry.outcome === "uncertain" && !aside).map(pathOf);
  const returning = cards.filter((card) => card.aside && !standing.has(card.aside.by) && existsSync(pathOf(card)));
  return [
    ...copies.filter(({ root }) => root === output).flatMap((copy) => choreOf(copy.path, copy)),
    ...doubts.filter((path) => existsSync(path)).flatMap((path) => choreOf(path)),
    ...returning.map((card): Chore => ({ kind: "return", path: pathOf(card), card })),
  ];
}

export const digestOfDecision = (decision: Decision): string => digestOfStep([decision]);
