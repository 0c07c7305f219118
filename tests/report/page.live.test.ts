import { afterAll, expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { dirname } from "node:path";
import { openBrowser } from "../support/browser.ts";
import { SLICE } from "../support/run.ts";
import { concat, fadedOut, part, silence, song } from "../support/signals.ts";
import { openStudio, songs } from "../support/studio.ts";
import { newRecording, playlist, spotifyId } from "../support/synthetic.ts";
import { decode, isSameAudio } from "../support/witness.ts";

const HOSTILE = `<img src=x onerror="document.title='hit'"> #1 & 'it' 100%?`;
const browser = await openBrowser();
afterAll(() => browser.close());

async function open(path, options) {
  const page = await browser.newPage({ permissions: ["clipboard-read", "clipboard-write"], ...options });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("request", (request) => /^(file|data):/.test(request.url()) || faults.push(request.url()));
  await page.goto(Bun.pathToFileURL(path).href);
  return Object.assign(page, { faults, [Symbol.asyncDispose]: () => page.close() });
}

function eventfulNight() {
  const [skipped, holed] = [song(3, 30), song(5, 10)];
  const recording = newRecording().rest(2).play(song(1, 10), { title: HOSTILE, byHand: true }).play(song(2, 10));
  recording.play(skipped, { heard: fadedOut(part(skipped, 0, 6)) }).play(song(4, 10), { byHand: true });
  recording.play(holed, { heard: concat(part(holed, 0, 4), silence(0.2), part(holed, 4.2)) });
  return openStudio(recording.play(song(6, 10)).rest(2));
}

test("the page shows the night, doubts first, with titles as text and no network", async () => {
  using studio = await eventfulNight();
  await using page = await open((await studio.slice("--keep-uncertain")).reviewPage);
  const texts = (selector) => page.locator(selector).allTextContents();
  expect(await texts(".counts li")).toEqual(["4 written", "1 incomplete", "1 uncertain"]);
  expect(await texts(".track h3")).toEqual(["Piece 5", HOSTILE, "Piece 2", "Piece 4", "Piece 6"]);
  expect((await texts(".track .facts"))[1]).toMatch(/16-bit, peak -\d\.\d dBFS/);
  expect((await texts("#left-out li p"))[0]).toMatch(/skipped.*Record it again/);
  expect(await page.locator(".timeline a").count()).toBe(6);
  await page.waitForFunction(() => document.querySelector("img.cover").naturalWidth === 640);
  await page.click("#left-out .copy");
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(
    [3, 5].map((number) => `https://open.spotify.com/track/${spotifyId(number)}`).join("\n"),
  );
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await page.emulateMedia({ colorScheme: "dark" });
  expect(await background()).not.toBe(light);
  expect(page.faults).toEqual([]);
});

test("a click or a key plays the first or last seconds, and steps from track to track", async () => {
  using studio = await eventfulNight();
  await using page = await open((await studio.slice()).reviewPage);
  const hears = (name, fromSec, toSec) =>
    page.waitForFunction(
      ([wanted, from, to]) => {
        const { src, paused, currentTime } = document.querySelector("audio");
        return decodeURIComponent(src).includes(wanted) && !paused && currentTime > from && currentTime < to;
      },
      [name, fromSec, toSec],
    );
  await page.locator(".play[data-end=end]").first().click();
  await hears("#1 & 'it' 100%", 6.1, 9);
  await page.keyboard.press("ArrowDown");
  await hears("Piece 2", 6.1, 9);
  await page.keyboard.press("ArrowLeft");
  await hears("Piece 2", 0.1, 3);
  await page.keyboard.press("Space");
  expect(await page.evaluate(() => document.querySelector("audio").paused)).toBe(true);
  expect(page.faults).toEqual([]);
});

test("dragging a cut gives a command that a shell runs, and that moves that cut", async () => {
  using studio = await eventfulNight();
  const { reviewPage, tracks } = await studio.slice("-o", "it's $HOME");
  await using page = await open(reviewPage);
  const { x, y, width } = await page.locator(".wave").first().boundingBox();
  await page.mouse.move(x + width / 2, y + 10);
  await page.mouse.down();
  await page.mouse.move(x + width * 0.375, y + 10);
  await page.mouse.up();
  await page.locator(".command .copy").first().click();
  const command = await page.evaluate(() => navigator.clipboard.readText());
  const marginSec = Number(/^slice --only \w+ .* --margin (\S+) --force$/.exec(command)[1]);
  expect(marginSec).toBeCloseTo(0.5, 1);
  await studio.run(["/bin/sh", "-c", `cd / && ${command}`], { PATH: dirname(SLICE) });
  const [start, end] = [tracks[0].startFrame, tracks[0].endFrame].map((at) => at - Math.round(marginSec * 44_100));
  const moved = studio.recording.render().subarray(2 * start, 2 * end);
  expect(isSameAudio(await decode(studio.path(tracks[0].path)), moved)).toBe(true);
  await page.reload();
  expect(await page.locator(".timeline a").count()).toBe(6);
});

test("it covers 150 tracks, those of earlier runs too, and not those that are gone", async () => {
  using studio = await openStudio(playlist(songs(150, 2), { leadSec: 0.2, jitterSec: 0.02 }));
  const { tracks } = await studio.slice();
  rmSync(studio.path(tracks[0].path));
  const next = newRecording()
    .rest(2)
    .play(song(1), { id: spotifyId(999), title: "Next night", byHand: true });
  studio.recording.plays.push({ ...next.rest(2).write(studio.folder).plays[0], number: 999 });
  await using page = await open((await studio.slice()).reviewPage);
  expect(await page.locator(".track:has(.wave)").count()).toBe(150);
});
