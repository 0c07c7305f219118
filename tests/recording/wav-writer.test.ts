import { expect, test } from "bun:test";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { openWav } from "../../lib/recording/wav-header.ts";
import { readWav } from "../../lib/recording/wav-reader.ts";
import { appendFrames } from "../../lib/recording/wav-writer.ts";
import { scratch } from "../support/run.ts";
import { RATE, tune } from "../support/signals.ts";
import { bytesOf } from "../support/synthetic.ts";
import { isSameAudio, probe } from "../support/witness.ts";

test("the header becomes RF64 in place as the file crosses 4 GiB", async () => {
  const path = join(scratch(), "sparse.wav");
  const audio = tune(1, 0.1);
  await using file = await open(path, "w+");
  let dataBytes = 2 ** 32 - 1.5 * audio.byteLength;
  for (const form of ["RIFF", "RF64", "RF64"]) {
    dataBytes = await appendFrames(file, RATE, dataBytes, bytesOf(audio));
    expect(await Bun.file(path).slice(0, 4).text()).toBe(form);
    expect((await probe(path)).audio.duration_ts).toBe(dataBytes / 8);
    using reader = readWav(openWav(path));
    const [{ samples }] = reader.blocks((dataBytes - audio.byteLength) / 8, Infinity);
    expect(isSameAudio(samples, audio)).toBe(true);
  }
});
