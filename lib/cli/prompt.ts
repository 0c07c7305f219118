import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { isatty } from "node:tty";
import { UserError } from "../system/errors.ts";

/** Reads a line without showing it. Without a terminal nothing is asked, and the answer is "". */
export async function askSecret(question: string): Promise<string> {
  if (!isatty(0)) return "";
  const unseen = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output: unseen, terminal: true });
  process.stderr.write(question);
  try {
    return await new Promise((resolve, reject) => {
      lines.on("line", resolve).on("close", () => reject(new UserError("Cancelled. Nothing was written.")));
    });
  } finally {
    lines.close();
    process.stderr.write("\n");
  }
}

let typedLines: AsyncIterator<string> | undefined;
let hasEnded = false;

export const canAsk = (): boolean => isatty(0) && !hasEnded;

/** Without a terminal nothing is asked, and the answer is "". */
export async function ask(question: string): Promise<string> {
  if (!canAsk()) return "";
  process.stderr.write(question);
  typedLines ??= createInterface({ input: process.stdin })[Symbol.asyncIterator]();
  const { value = "", done = false } = await typedLines.next();
  hasEnded = done;
  return value.trim();
}

export const askYesNo = async (question: string): Promise<boolean> => /^y(es)?$/i.test(await ask(`${question} [y/N] `));
