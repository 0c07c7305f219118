import { expect, test } from "bun:test";
import { runUnfrozen } from "./desktop-test.ts";

test.each([
  ["a failure on a steady machine stands", [{ fails: true }], "failed"],
  ["a pass stands", [{ freezes: true }], "passed"],
  ["a failure during a freeze is void", [{ fails: true, freezes: true }, {}], "passed"],
  ["an earlier freeze excuses nothing", [{ fails: true, freezes: true }, { fails: true }], "failed"],
  ["the third failure stands", Array(3).fill({ fails: true, freezes: true }), "failed"],
])("%s", async (name, runs, outcome) => {
  const [left, freezes, said] = [[...runs], ["35"], []];
  function body() {
    const run = left.shift();
    if (run.freezes) freezes.push("98");
    if (run.fails) throw new Error("failed");
    return "passed";
  }
  const readFreezes = () => [[], [...freezes]];
  const found = await runUnfrozen(name, body, readFreezes, (line) => said.push(line)).catch(({ message }) => message);
  expect([found, left, said]).toEqual([outcome, [], runs.slice(1).map(() => expect.stringContaining("98 ms"))]);
});
