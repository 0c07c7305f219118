// The list of tracks that are still to be recorded, in the form that record --queue reads. Nothing is concluded from it.

import { readFileSync } from "node:fs";
import { asideIn, missingPath } from "../../library/names.ts";
import { discard, writeOver } from "../../system/discard.ts";
import { orNothing } from "../../system/errors.ts";
import { digest, stampOfFile } from "../../system/files.ts";
import { printable } from "../../system/format.ts";
import { log } from "../../system/terminal.ts";
import { labelOf } from "../../track/outcome.ts";
import type { Mirror } from "../mirror.ts";
import type { Track } from "../state.ts";
import { isLeftToRecord } from "./overview.ts";

function lineOf({ link = "", info, title, reason }: Track): string {
  const label = title === link ? undefined : labelOf({ title, artists: info?.artists ?? [] });
  const comment = printable([label, reason].filter(Boolean).join(": "));
  return `${[link.replace(/[\s\p{Cc}]/gu, encodeURIComponent), comment].filter(Boolean).join("  # ")}\n`;
}

/** Returns whether it lists any track. */
export function writeMissing({ output, ledger, tracks }: Mirror): boolean {
  const path = missingPath(output);
  const text = tracks.flatMap((track) => (track.link && isLeftToRecord(track) ? lineOf(track) : [])).join("");
  const stamp = stampOfFile(path);
  const isAsWritten = orNothing(() => digest(readFileSync(path))) === ledger.missingDigest;
  const grounds = { stamp: isAsWritten ? stamp : undefined, aside: asideIn(output, "missing.txt") };
  const aside = text ? writeOver(path, text, grounds, { durable: true }) : discard(path, grounds);
  if (aside) log.info(`${path} was changed, so it is kept as ${aside}. To give a track up, run slice give-up.`);
  ledger.missingDigest = digest(text);
  return text !== "";
}
