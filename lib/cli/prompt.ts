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

/** Without a terminal nothing is asked, and the answer is no. */
export async function askYesNo(question: string): Promise<boolean> {
  if (!isatty(0)) return false;
  process.stderr.write(`${question} [y/N] `);
  for await (const line of createInterface({ input: process.stdin })) return /^y(es)?$/i.test(line.trim());
  return false;
}
