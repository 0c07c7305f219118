// Bun runs one test file after another. Loaded as one, their waiting tests share the slots, and none stands idle.
import { statSync } from "node:fs";
import { resolve } from "node:path";

const longestFirst = process.env.POOLED_TESTS.split(" ").sort((a, b) => statSync(b).size - statSync(a).size);
for (const name of longestFirst) await import(resolve(name));
