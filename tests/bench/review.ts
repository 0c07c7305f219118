// How soon the served page is usable with 2,000 tracks, and that it works in Firefox as in Chromium.

import { join } from "node:path";
import { openBrowser } from "../support/browser.ts";
import { RECORD, SLICE, until } from "../support/run.ts";
import { concat, part, silence } from "../support/signals.ts";
import { ALBUM_FOLDER, openStudio, songs } from "../support/studio.ts";
import { playlist, spotifyId } from "../support/synthetic.ts";
import { decode, isSameAudio } from "../support/witness.ts";
import { openFirefox } from "./firefox.ts";
import { printTable } from "./table.ts";

const [TRACKS, PLAYED] = [2000, 150];
const BROWSERS = { Chromium: openBrowser, Firefox: openFirefox };

async function tryBrowser(name, keep) {
  const pieces = songs(PLAYED, 3);
  const metadata = [{}, { heard: concat(part(pieces[1], 0, 0.7), silence(0.1), part(pieces[1], 0.8)) }];
  using studio = await openStudio(playlist(pieces, { metadata, delaySec: 0.2, jitterSec: 0.02 }));
  const rowOf = (_, index) => `spotify:track:${spotifyId(index + 1)},Piece ${index + 1},First Artist,Album,200000`;
  const header = "Track URI,Track Name,Artist Name(s),Album Name,Track Duration (ms)";
  await Bun.write(studio.path("Liked Songs.csv"), [header, ...Array.from({ length: TRACKS }, rowOf)].join("\n"));
  // With no sound server, this night fails as soon as it has read the list.
  await studio.run([RECORD, "--want", "Liked Songs.csv"], { PULSE_SERVER: "unix:/none" });
  await studio.slice();
  const server = studio.start([SLICE, "review", "--no-browser"]);
  const [url] = await server.says(/http:\S+/);
  await using browser = await BROWSERS[name]();
  const page = await browser.newPage();
  const waitFor = (condition) => until(() => page.evaluate(condition), `${name}: ${condition}`);
  await page.setViewportSize({ width: 1100, height: 760 });
  await Bun.sleep(3000);
  await page.goto(url);
  // From the start of the navigation until the first cut is drawn.
  const isDrawn = () => document.querySelector("canvas")?.getAttribute("width") && performance.now();
  const readyMs = await waitFor(isDrawn);
  const rows = await page.evaluate(() => document.querySelector(".chip small").textContent);
  await page.keyboard.press("Space");
  await waitFor(() => document.querySelector(".playing") !== null);
  await page.keyboard.press("ArrowRight");
  const frame = Number(await page.evaluate(() => document.querySelector("canvas").getAttribute("aria-valuenow")));
  if (keep) await page.screenshot({ path: join(keep, `${name}.png`) });
  await page.keyboard.press("a");
  await waitFor(() => document.querySelector("output").textContent.startsWith("Saved"));
  await server.stop();
  const file = await decode(studio.path("tracks", ALBUM_FOLDER, "2. Piece 2.flac"));
  if (!isSameAudio(file, studio.recording.render().subarray(2 * frame, 2 * frame + file.length)))
    throw new Error(`${name} saved other frames.`);
  return [name, rows, `${Math.round(readyMs)} ms`];
}

export async function review({ keep }) {
  const rows = [];
  for (const name of Object.keys(BROWSERS)) rows.push(await tryBrowser(name, keep));
  printTable("slice review: a cut is heard, moved and saved by keyboard", ["Browser", "Tracks", "Usable after"], rows);
}
