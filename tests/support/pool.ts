// Bun runs one test file after another. Loaded as one, their waiting tests share the slots, and none stands idle.
import { resolve } from "node:path";

/** The tests of these files take longest, so they begin first. */
const LONG = /(mirror|queues|players|retakes)\.live/;

const names = process.env.POOLED_TESTS.split(" ");
for (const name of names.toSorted((a, b) => LONG.test(b) - LONG.test(a))) await import(resolve(name));
