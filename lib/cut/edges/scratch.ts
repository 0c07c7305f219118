// A step of the alignment makes megabytes of short-lived arrays. Taking them from one slab spares the collector.

/** Room for a step at the default search window. What does not fit is allocated as usual. */
const slab = new Float64Array(1 << 20);
let used = slab.length;

/** Inside `withScratch`, the array is good only until that returns. */
export function zeros(length: number): Float64Array {
  if (used + length > slab.length) return new Float64Array(length);
  used += length;
  return slab.subarray(used - length, used).fill(0);
}

/** `step` must copy any array that it keeps. */
export function withScratch<T>(step: () => T): T {
  used = 0;
  try {
    return step();
  } finally {
    used = slab.length;
  }
}
