export function quantile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];
}

export const median = (values: number[]): number => quantile(values, 0.5);

/** A standard deviation that outliers do not move. */
export function robustDeviation(values: number[]): number {
  const centre = median(values);
  return 1.48 * median(values.map((value) => Math.abs(value - centre)));
}

export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
