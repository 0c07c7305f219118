// A dropout changes a play's length. Trusted, that length would move the cuts of the tracks beside it.

import type { Play } from "../plays/plays.ts";
import { problems } from "../track/problems.ts";

/** Holes are dropouts if another take has none, and likely so if there is no other take. */
export function withDropouts<T extends Play>(plays: T[]): T[] {
  const takes = Map.groupBy(
    plays.filter(({ isWhole }) => isWhole),
    ({ key }) => key,
  );
  return plays.map((play) => {
    if (!play.hasHoles || play.problem) return play;
    const others = takes.get(play.key)?.filter((take) => take !== play) ?? [];
    if (others.length === 0) return { ...play, steadiness: "holed" };
    return others.every(({ hasHoles }) => hasHoles)
      ? play
      : { ...play, problem: problems.hole("another take does not have its holes") };
  });
}
