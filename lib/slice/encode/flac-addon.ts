// Loads libFLAC's addon, which the executable holds, without a file: the temporary folder may be noexec.

import { readFileSync } from "node:fs";
import type * as Flac from "flac-bindings/api";
import embedded from "../../../node_modules/.cache/flac-addon/flac.addon" with { type: "file" };
import { causeOf, UserError } from "../../system/errors.ts";
import { memoryFile } from "./memory-file.ts";

let loaded: typeof Flac | undefined;

function loadFrom(path: string): typeof Flac {
  const module = { exports: {} };
  process.dlopen(module, path);
  return module.exports as typeof Flac;
}

export function loadFlac(): typeof Flac {
  try {
    loaded ??= loadFrom(memoryFile("flac", readFileSync(embedded)));
    return loaded;
  } catch (error) {
    const glibc = /GLIBC_([\d.]+)/.exec(causeOf(error))?.[1];
    if (!glibc)
      throw new UserError(
        `Cannot load the FLAC encoder: ${causeOf(error)}. Build slice on this machine, or use --format mp3.`,
      );
    throw new UserError(
      `This slice needs glibc ${glibc} or later to write FLAC, and the system's is older. Build slice on this machine, or use --format mp3.`,
    );
  }
}
