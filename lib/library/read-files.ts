// Says what each of some audio files is. A large library is read on worker threads, a batch at a time.

import { causeOf } from "../system/errors.ts";
import type { Identity } from "../track/identity.ts";
import { identityOfTags } from "../track/tags.ts";
import { mapLimited } from "./folder-walk.ts";
import { Damaged, withAudioFile } from "./tags/container.ts";
import { contentsOf } from "./tags/read.ts";
import { soundIn } from "./tags/sound.ts";

/** As much as could be read. */
export interface Reading {
  sound?: string;
  identity?: Identity;
  failure?: { cause: string; isDamage: boolean };
}

async function readFile({ path, size }: { path: string; size: number }): Promise<Reading> {
  const reading: Reading = {};
  try {
    await withAudioFile(
      path,
      async (audio) => {
        reading.sound = await soundIn(audio);
        const { tags, lengthMs } = await contentsOf(audio);
        reading.identity = identityOfTags(tags, lengthMs);
      },
      size,
    );
  } catch (error) {
    reading.failure = { cause: causeOf(error), isDamage: error instanceof Damaged };
  }
  return reading;
}

export const readFiles = (files: { path: string; size: number }[]): Promise<Reading[]> => mapLimited(files, readFile);
