// Lets a command without -o find the output folder of the last slice, where the usual one was never used.

import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Flags } from "../cli/flags.ts";
import { type Places, placesOf } from "../mirror/places.ts";
import { ledgerPath } from "../mirror/stored/ledger-file.ts";
import { writeCache } from "../system/discard.ts";
import { orNothing } from "../system/errors.ts";
import { cachePath, digest, realPath } from "../system/files.ts";

const noteOf = (folder: string): string => cachePath("outputs-1", digest(realPath(folder)));

/** For the folder of the recordings, and for the one in which slice was run. */
export function noteOutput(folder: string, output: string): void {
  for (const from of [folder, "."]) writeCache(noteOf(from), resolve(output));
}

export function lastPlacesOf(given: Flags): Places & { isRecalled?: boolean } {
  const places = placesOf(given);
  if (given.output || existsSync(ledgerPath(places.output))) return places;
  const output = orNothing(() => readFileSync(noteOf(places.folder ?? "."), "utf8"));
  return output && existsSync(ledgerPath(output)) ? { ...places, output, isRecalled: true } : places;
}
