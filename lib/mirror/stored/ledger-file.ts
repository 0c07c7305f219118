// Reads and writes the ledger: one JSON object a line.

import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import * as v from "valibot";
import { REVIEW_FOLDER } from "../../library/names.ts";
import { writeOwn } from "../../system/discard.ts";
import { causeOf, orNothing, UserError, type Warn } from "../../system/errors.ts";
import { digest, realPath } from "../../system/files.ts";
import { type Ledger, LineSchema, NotesSchema } from "./ledger.ts";
import { upgradeLine } from "./upgrade.ts";

const LEDGER_VERSION = 3;
export const ledgerPath = (output: string): string => join(output, REVIEW_FOLDER, ".ledger.jsonl");

const lineOf = (facts: object): string => JSON.stringify({ version: LEDGER_VERSION, ...facts });

/** By ledger: the lines for which a full disk had no room. This run still knows them, and can so free the disk. */
const unwritten = new Map<string, string[]>();

/** It is read from the folder `from`, and written to `output`. */
export function openLedger(output: string, warn: Warn, from = output): Ledger {
  const path = ledgerPath(output);
  let refusal: string | undefined;

  function append(facts: object): void {
    try {
      // The line end comes first, in case a kill tore the line before.
      if (!refusal) appendFileSync(path, `\n${lineOf(facts)}`);
    } catch {
      unwritten.set(path, [...(unwritten.get(path) ?? []), lineOf(facts)]);
    }
  }
  function rankOf(startUnixSec: number): number {
    const at = ledger.nights.findLastIndex(({ recording }) => recording.startUnixSec === startUnixSec);
    return at < 0 ? ledger.nights.length : at;
  }

  const ledger: Ledger = {
    ...{ receipts: new Map(), sounds: new Set(), memos: new Map(), nights: [], isOld: false },
    ...{ places: {}, id: digest(hostname() + realPath(output)).slice(0, 8), held: {}, damaged: [], reported: [] },
    keepReceipt(receipt) {
      ledger.receipts.delete(receipt.name);
      ledger.receipts.set(receipt.name, receipt);
      if (receipt.sound) ledger.sounds.add(receipt.sound);
    },
    addReceipt(receipt) {
      ledger.keepReceipt(receipt);
      append(receipt);
    },
    addSound(sound) {
      ledger.sounds.add(sound);
      append({ sounds: [sound] });
    },
    addMemo(memo) {
      const old = ledger.memos.get(memo.key);
      const isLater = !old?.startUnixSec || ledger.byOrder(memo.startUnixSec, old.startUnixSec) >= 0;
      if (!old || old.isPassedOver || (!memo.isPassedOver && isLater)) ledger.memos.set(memo.key, memo);
    },
    addNight(night) {
      const at = ledger.nights.findIndex(
        ({ recording: { path, startUnixSec } }) =>
          startUnixSec === night.recording.startUnixSec && (path === night.recording.path || !existsSync(path)),
      );
      ledger.nights[at < 0 ? ledger.nights.length : at] = night;
    },
    byOrder: (a, b) => (a === b ? 0 : rankOf(a) - rankOf(b) || a - b),
    save() {
      if (refusal) throw new UserError(refusal);
      const { receipts, memos, nights } = ledger;
      const sounds = [...ledger.sounds.difference(new Set(receipts.values().map(({ sound }) => sound)))];
      const lines = [...receipts.values(), ...memos.values(), ...nights, { sounds }, v.parse(NotesSchema, ledger)];
      writeOwn(path, lines.map(lineOf).join("\n"), { durable: true });
      unwritten.delete(path);
    },
  };

  function readLine(json: unknown): void {
    const { success, output: line } = v.safeParse(LineSchema, json);
    if (!success) return;
    if ("places" in line) Object.assign(ledger, line);
    else if ("sounds" in line) for (const sound of line.sounds) ledger.sounds.add(sound);
    else if ("key" in line) ledger.addMemo(line);
    else if ("recording" in line) ledger.nights.push(line);
    else ledger.keepReceipt(line);
  }

  try {
    const stored = existsSync(ledgerPath(from)) ? readFileSync(ledgerPath(from), "utf8").split("\n") : [];
    for (const line of [...stored, ...(unwritten.get(path) ?? [])]) {
      const json = orNothing(() => JSON.parse(line));
      if (json?.version > LEDGER_VERSION)
        refusal = `The ledger ${path} has version ${json.version}, from a newer slice, and is left alone. Update slice`;
      if (refusal) break;
      const isOld = json?.version < LEDGER_VERSION;
      ledger.isOld ||= isOld;
      for (const one of isOld ? upgradeLine(json) : [json]) readLine(one);
    }
  } catch (error) {
    refusal = `The ledger ${path} cannot be read: ${causeOf(error)}`;
  }
  if (refusal) warn(`${refusal}.`);
  return ledger;
}
