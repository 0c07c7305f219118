import { UsageError } from "../system/errors.ts";

export function numberFlag(flag: string, text: string, min: number, max: number): number {
  const value = /^[+-]?(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : Number.NaN;
  if (value >= min && value <= max) return value;
  throw new UsageError(`--${flag} must be a number from ${min} to ${max}, not "${text}".`);
}

export function integerFlag(flag: string, text: string, min: number, max: number): number {
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new UsageError(`--${flag} must be a whole number from ${min} to ${max}, not "${text}".`);
}

/** Seconds from `90s`, `45m`, `1h30m`, or from a bare number as `timeout` takes it. */
export function durationFlag(flag: string, text: string): number {
  const match = /^(?:(\d+(?:\.\d+)?)h)?(?:(\d+(?:\.\d+)?)m)?(?:(\d+(?:\.\d+)?)s)?$/.exec(
    text.replace(/^[\d.]+$/, "$&s"),
  );
  const seconds = match ? Number(match[1] ?? 0) * 3600 + Number(match[2] ?? 0) * 60 + Number(match[3] ?? 0) : 0;
  if (seconds > 0) return seconds;
  throw new UsageError(`--${flag} must be a time such as 90s, 45m, 6h or 1h30m, not "${text}".`);
}

export function patternFlag(flag: string, text: string, pattern: RegExp, expected: string): string {
  if (pattern.test(text)) return text;
  throw new UsageError(`--${flag} must be ${expected}, not "${text}".`);
}
