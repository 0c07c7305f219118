import { afterAll, expect, test } from "bun:test";
import { openBrowser } from "../support/browser.ts";
import { holed, openMirror, skipped } from "../support/mirror.ts";

const HOSTILE = `<img src=x onerror="document.title='hit'"></script> #1 & 'it' 100%?`;
const browser = await openBrowser();
afterAll(() => browser.close());

test("the static page shows the mirror, doubts first, with titles as text, no actions and no network", async () => {
  using mirror = await openMirror([
    { number: 1, title: HOSTILE },
    2,
    { number: 3, heard: skipped },
    4,
    { number: 5, heard: holed },
    6,
  ]);
  const page = await browser.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("request", (request) => /^(file|data):/.test(request.url()) || faults.push(request.url()));
  await page.goto(Bun.pathToFileURL((await mirror.slice()).reviewPage).href);
  const texts = (selector) => page.locator(selector).allTextContents();
  expect(await texts("h3")).toEqual(["Piece 5", "Piece 3", HOSTILE, "Piece 2", "Piece 4", "Piece 6"]);
  expect([await texts(".list p"), await texts(".night"), await texts(".missing .note")]).toEqual([
    ["4 of 6"],
    [expect.stringContaining("4 whole, 2 missing")],
    [expect.stringMatching(/skipped.*Record it again/)],
  ]);
  await page.waitForFunction(() => document.querySelector("img.cover").naturalWidth === 640);

  await page.click(".chip.have");
  await page.fill("input", "#1 it");
  expect(await texts("h3")).toEqual([HOSTILE]);
  await page.click(".row .head");
  await page.waitForFunction(() => document.querySelector("audio").duration > 5);
  expect([await page.locator("#undo, .panel").count(), await page.title(), faults]).toEqual([0, "Your mirror", []]);
});
