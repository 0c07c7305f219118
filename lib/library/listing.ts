// A playlist or cue sheet of ours ends in a seal: a digest of its name and its text. A copy or an edit breaks the seal, and is the user's.

import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { discard, type Grounds, writeOver } from "../system/discard.ts";
import { orNothing } from "../system/errors.ts";
import { digest, stampOfFile } from "../system/files.ts";
import { log } from "../system/terminal.ts";
import { asideIn } from "./names.ts";

const SEAL = /(?<=\n)(#|REM) record-slice seal 1 [\da-f]{32}\n$/;

function sealed(path: string, body: Buffer): Buffer {
  const sum = digest(Buffer.concat([Buffer.from(basename(path)), body]));
  return Buffer.concat([body, Buffer.from(`${path.endsWith(".cue") ? "REM" : "#"} record-slice seal 1 ${sum}\n`)]);
}

export interface Listing {
  /** Without the seal. */
  body: Buffer;
  isSealed: boolean;
  stamp: string | undefined;
}

export function readListing(path: string): Listing | undefined {
  const [stamp, bytes] = [stampOfFile(path), orNothing(() => readFileSync(path))];
  const body = bytes?.subarray(0, SEAL.exec(bytes.toString("latin1"))?.index);
  return bytes && body && { body, isSealed: sealed(path, body).equals(bytes), stamp };
}

export const beginsWith = (listing: Listing | undefined, mark: string): boolean =>
  listing?.body.toString().startsWith(mark) ?? false;

function groundsOf(path: string, output: string, body?: Buffer): Grounds {
  const old = readListing(path);
  const isOurs = old?.isSealed || (body && old?.body.equals(body));
  return { stamp: isOurs ? old?.stamp : undefined, aside: asideIn(output, basename(path)) };
}

function tell(path: string, aside: string | undefined): void {
  if (aside) log.info(`${path} is not as we wrote it, so it is kept as ${aside}.`);
}

/** `output` is the output folder, where a file in the way is set aside. */
export const writeListing = (path: string, body: Buffer, output: string): void =>
  tell(path, writeOver(path, sealed(path, body), groundsOf(path, output, body), { durable: true }));

export const removeListing = (path: string, output: string): void => tell(path, discard(path, groundsOf(path, output)));
