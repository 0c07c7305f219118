// Where a track's files in the output folder differ from what the user's decisions say.

import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Copy } from "../library/index.ts";
import type { LibraryFile } from "../library/shelf.ts";
import { verdictOf } from "../track/impairments.ts";
import type { MirrorTake } from "./cuts.ts";
import type { Decision } from "./stored/decisions.ts";
import type { Receipt } from "./stored/ledger.ts";

export type Chore =
  | { kind: "set aside"; path: string; receipt: Receipt; by: Decision }
  /** "remove": its doubt is no longer accepted. "return": the decision that set it aside no longer holds. */
  | { kind: "remove" | "cut again" | "return"; path: string; receipt: Receipt };

/** The receipt of the take that this file was cut from, wherever the user has moved it. */
export function receiptOf(
  { path, sound }: Pick<LibraryFile, "path" | "sound">,
  receipts: Receipt[],
): Receipt | undefined {
  const fitting = receipts.filter((receipt) => !receipt.aside && sound && receipt.sound === sound);
  return (
    fitting.findLast(({ name }) => path.endsWith(name)) ?? fitting.findLast(({ entry }) => entry.outcome === "written")
  );
}

/** The wish by which the user asked for the track again because of this file, unless a later take has the same audio. */
export const wishAgainst = ({ sound = "" }: Copy, wishes: Decision[], receipts: Receipt[]): Decision | undefined =>
  wishes.find(
    ({ sounds, nights }) =>
      sounds?.includes(sound) &&
      !receipts.some((receipt) => receipt.sound === sound && !receipt.aside && !nights?.includes(receipt.startUnixSec)),
  );

function isOutdated({ entry, baseCut }: Receipt, take: MirrorTake): boolean {
  const sides = ["startFrame", "endFrame"] as const;
  return (
    sides.some((side) => entry[side] !== (take.moved[side] ?? baseCut?.[side] ?? entry[side])) &&
    sides.some((side) => entry[side] !== take.cut?.[side])
  );
}

/** `takes` are the best first. `standing` has the mark of each decision. */
export function choresOf(
  { takes, receipts, copies, wishes }: { takes: MirrorTake[]; receipts: Receipt[]; copies: Copy[]; wishes: Decision[] },
  output: string,
  standing: Set<string>,
): Chore[] {
  const pathOf = ({ name }: Receipt): string => join(output, name);

  function choreOf(path: string, receipt: Receipt | undefined, copy?: Copy): Chore[] {
    const take = receipt && takes.find((one) => one.receipts.includes(receipt));
    const by = (copy && wishAgainst(copy, wishes, receipts)) ?? (take?.decision === "rejected" && take.ruling);
    if (receipt && by) return existsSync(path) ? [{ kind: "set aside", path, receipt, by }] : [];
    if (!receipt || !take || !copy) return [];
    if (verdictOf(take).kind !== "whole") return receipt.isAccepted ? [{ kind: "remove", path, receipt }] : [];
    const isOutranked = takes[0] !== take && takes[0].decision === "accepted";
    return isOutranked || isOutdated(receipt, take) ? [{ kind: "cut again", path, receipt }] : [];
  }

  const isReturning = (receipt: Receipt): boolean =>
    receipt.aside !== undefined &&
    (!standing.has(receipt.aside.by) ||
      takes.some((take) => take.decision === "accepted" && take.asides.includes(receipt))) &&
    existsSync(pathOf(receipt));
  const doubts = receipts.filter(({ entry, aside }) => entry.outcome === "uncertain" && !aside);
  return [
    ...copies
      .filter(({ root }) => root === output)
      .flatMap((copy) => choreOf(copy.path, receiptOf(copy, receipts), copy)),
    ...doubts.flatMap((receipt) => choreOf(pathOf(receipt), receipt)),
    ...receipts.filter(isReturning).map((receipt): Chore => ({ kind: "return", path: pathOf(receipt), receipt })),
  ];
}
