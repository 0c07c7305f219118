import { expect } from "bun:test";
import { RATE, soundOf } from "./signals.ts";
import { decodeFlac, endErrors, isSameAudio } from "./witness.ts";

/** A valid FLAC file that holds the source bit for bit, each end within 25 ms. */
export async function expectHolds(path, source, rate = RATE) {
  const errors = endErrors(await decodeFlac(path), source);
  expect(Math.max(...errors), `${path} is off by ${errors.join(" and ")} frames`).toBeLessThanOrEqual(0.025 * rate);
}

/** A valid FLAC file that has the source's samples from its first sound to its last, no other sound, and its length to 2 ms. */
export async function expectExact(path, source) {
  const file = await decodeFlac(path);
  const facts = [isSameAudio(soundOf(file), soundOf(source)), Math.abs(file.length - source.length) / 2 < 0.002 * RATE];
  expect(facts, `${path} is off by ${endErrors(file, source).join(" and ")} frames`).toEqual([true, true]);
}

/** One clear line, and no stack trace. */
export function expectRefusal({ code, stderr, stdout }, pattern, exitCode = 1) {
  expect(stderr.trimEnd().split("\n")).toEqual([expect.stringMatching(pattern)]);
  expect({ code, stdout }).toEqual({ code: exitCode, stdout: "" });
}
