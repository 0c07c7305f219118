import { expect, test } from "bun:test";
import { readQueue as readEntries } from "../../lib/record/plan.ts";
import { part, song } from "../support/signals.ts";
import { openStudio, songs } from "../support/studio.ts";
import { playlist, spotifyId } from "../support/synthetic.ts";

const readQueue = (path) => readEntries(path).map((entry) => entry.link);
const link = (number) => `https://open.spotify.com/track/${spotifyId(number)}`;

test("a list of missing tracks that was edited by hand keeps its notes, and loses what is found", async () => {
  const cutOff = song(3, 20);
  using studio = await openStudio(playlist(songs(2, 4)).play(cutOff, { heard: part(cutOff, 0, 5) }));
  const path = studio.path("tracks/_review/missing.txt");
  await Bun.write(path, `\ufeff# For Sunday\r\n${link(1)}  # loud\r\n"${link(3)}" # twice now\r\n${link(9)}\r\n`);
  expect((await studio.slice()).missing.command).toBe("record --queue tracks/_review/missing.txt");
  expect(await Bun.file(path).text()).toBe(`# For Sunday\n"${link(3)}" # twice now\n${link(9)}\n`);
  expect(readQueue(path)).toEqual([3, 9].map((number) => `spotify:track:${spotifyId(number)}`));

  await Bun.write(path, "# Nothing left\n");
  using whole = await openStudio(playlist(songs(1, 4)));
  expect((await whole.slice("-o", studio.path("tracks"))).missing).toEqual({ count: 0 });
});

test("a # in a file's name begins no comment", async () => {
  using studio = await openStudio(playlist(songs(1, 1)));
  const files = ["Prelude #1.flac", "Prelude #2.flac", "It's.flac"].map((name) => studio.path(name));
  for (const file of files) await Bun.write(file, "");
  await Bun.write(studio.path("queue"), `${files[0]}\n'${files[1]}' # again\n${files[2]} #3\n# ${files[0]}\n`);
  expect(readQueue(studio.path("queue"))).toEqual(files.map((file) => Bun.pathToFileURL(file).href));
});
