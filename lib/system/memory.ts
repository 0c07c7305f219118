// Keeps the memory of a long night or a long list in bounds.

const NONE: never[] = [];
Object.freeze(NONE);

/** Most lists of most tracks are empty, and 200,000 tracks would each hold several. They share one, which cannot be changed. */
export const shared = <T>(list: T[]): T[] => (list.length > 0 ? list : NONE);

/** Call between two stages of work. The collector is late, so each stage's garbage would lie on top of the last one's. */
export function collectAfter(playCount: number, trackCount = 0): void {
  if (playCount > 30 || trackCount > 20_000) Bun.gc(true);
}
