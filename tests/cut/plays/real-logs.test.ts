// logs/ has each real player's event log, and where its audio truly lay, from `npm run bench -- players --keep DIR`.

import { expect, test } from "bun:test";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { measure, PIECES } from "../../bench/players.ts";
import { PLAYERS } from "../../bench/real-players.ts";
import { output, SLICE, scratch } from "../../support/run.ts";
import { bytesOf, wavHeader } from "../../support/synthetic.ts";
import { encode } from "../../support/witness.ts";

const folder = join(import.meta.dir, "logs");

/** slice's report on the log, beside audio that is laid out as it was recorded. */
async function replay(player) {
  const { frames, stretches } = await Bun.file(join(folder, `${player}.json`)).json();
  const audio = new Float32Array(2 * frames);
  for (const { title, at, from, to } of stretches) audio.set(PIECES[title].subarray(2 * from, 2 * to), 2 * at);
  const night = scratch();
  await Bun.write(join(night, "session_record.wav"), new Blob([wavHeader(audio.byteLength), bytesOf(audio)]));
  copyFileSync(join(folder, `${player}.jsonl`), join(night, "session_events.jsonl"));
  for (const [index, piece] of Object.values(PIECES).entries())
    if (player === "mpd") await encode(join(night, `${index + 1}.flac`), piece);
  // Only MPD's position is too coarse to do without the files' own lengths.
  const log = readFileSync(join(night, "session_events.jsonl"), "utf8").replaceAll("file:///music", `file://${night}`);
  writeFileSync(join(night, "session_events.jsonl"), log);

  return { audio, ...JSON.parse(await output([SLICE, "--json", "--dry-run"], { cwd: night })) };
}

test.concurrent.each(Object.keys(PLAYERS))("%s's log gives five clean cuts", async (player) => {
  const { audio, tracks, warnings } = await replay(player);
  const written = tracks.filter(({ outcome }) => outcome === "written");
  expect([written.map(({ title }) => title).sort(), warnings]).toEqual([Object.keys(PIECES).sort(), []]);
  for (const { title, startFrame, endFrame } of written)
    expect(measure(audio.subarray(2 * startFrame, 2 * endFrame), PIECES[title]).isClean, title).toBe(true);
});

test("a track whose first 28 ms Strawberry dropped after a rewind is doubted", async () => {
  const { tracks } = await replay("strawberry.busy");
  expect(tracks.slice(1).map(({ outcome }) => outcome)).toEqual(["uncertain", ...Array(4).fill("written")]);
  expect(tracks[1].reason).toContain("its opening may be missing");
});
