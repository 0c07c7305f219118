import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { openWav } from "../../lib/recording/wav-header.ts";
import { readWav } from "../../lib/recording/wav-reader.ts";
import { scratch } from "../support/run.ts";
import { song } from "../support/signals.ts";
import { playlist } from "../support/synthetic.ts";

test("a reader has one window of the recording mapped at a time, and none when it is done", () => {
  const folder = scratch();
  playlist([song(1, 30)]).write(folder);
  const wav = openWav(join(folder, "session_record.wav"));
  const mappedCount = () => readFileSync("/proc/self/maps", "utf8").split(wav.path).length - 1;
  const counts = [];
  {
    using reader = readWav(wav);
    for (const _ of reader.blocks(0, wav.frames)) counts.push(mappedCount());
  }
  expect([Math.max(...counts), mappedCount()]).toEqual([1, 0]);
});
