import { expect, test } from "bun:test";
import { readQueue as readEntries } from "../../../lib/record/night/plan.ts";
import { openStudio, songs } from "../../support/studio.ts";
import { playlist } from "../../support/synthetic.ts";

const readQueue = (path) => readEntries(path).map((entry) => entry.link);

test("a # in a file's name begins no comment", async () => {
  using studio = await openStudio(playlist(songs(1, 1)));
  const files = ["Prelude #1.flac", "Prelude #2.flac", "It's.flac"].map((name) => studio.path(name));
  for (const file of files) await Bun.write(file, "");
  await Bun.write(studio.path("queue"), `${files[0]}\n'${files[1]}' # again\n${files[2]} #3\n# ${files[0]}\n`);
  expect(readQueue(studio.path("queue"))).toEqual(files.map((file) => Bun.pathToFileURL(file).href));
});
