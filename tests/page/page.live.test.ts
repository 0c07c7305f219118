// The page's everyday jobs, in a real browser.

import { afterAll, expect, test } from "bun:test";
import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { openBrowser } from "../support/browser.ts";
import { doubt, openMirror, piece, RATE, serve, skipped, track, withLists } from "../support/mirror.ts";
import { AS_USER, copyOut, output, SLICE } from "../support/run.ts";
import { concat, part, silence, song } from "../support/signals.ts";
import { spotifyId } from "../support/synthetic.ts";

const browser = await openBrowser();
afterAll(() => browser.close());

async function open(server, width = 1100) {
  const desk = await server;
  const page = await browser.newPage({ viewport: { width, height: 700 } });
  page.setDefaultTimeout(15_000);
  await page.addInitScript(() => {
    const { start } = AudioBufferSourceNode.prototype;
    AudioBufferSourceNode.prototype.start = function () {
      window.peak = Math.max(...this.buffer.getChannelData(0));
      start.call(this);
    };
  });
  await page.goto(desk.url);
  return Object.assign(page, {
    says: (text) => page.locator("output", { hasText: text }).waitFor(),
    titles: () => page.locator("h3").allTextContents(),
    press: (key) => page.keyboard.press(key),
    frames: () => page.locator("canvas").evaluateAll((all) => all.map((one) => Number(one.ariaValueNow))),
    /** Until the whole track plays, between these two seconds. */
    plays: (...range) =>
      page.waitForFunction(([from, to]) => {
        const { paused, currentTime } = document.querySelector("audio");
        return !paused && currentTime > from && currentTime < to;
      }, range),
    [Symbol.asyncDispose]: () => Promise.all([page.close(), desk[Symbol.asyncDispose]()]),
  });
}

async function sliced(nights, ...flags) {
  const mirror = await openMirror(...nights);
  await mirror.slice(...flags);
  return mirror;
}

test("a doubt in a track's middle is marked and one key away, and any place can be played", async () => {
  const audio = song(2, 30, { rate: RATE });
  const heard = () => concat(part(audio, 0, 16, RATE), silence(0.3, RATE), part(audio, 16.3, Infinity, RATE));
  using mirror = await sliced([[1, { number: 2, audio, heard }, 3]]);
  await using page = await open(mirror.serve());
  await page.locator(".next-mark:enabled", { hasText: "Doubt at 0:16" }).waitFor();
  const [wave, mark] = await Promise.all([".wave", ".mark"].map((name) => page.locator(name).boundingBox()));
  expect((mark.x + mark.width / 2 - wave.x) / wave.width).toBeCloseTo(16 / 30, 1);
  expect(await page.locator(".place").allTextContents()).toEqual(["0:00.000", expect.stringMatching(/^0:30\.0/)]);
  await page.press("m");
  await page.plays(14, 18);
  await page.locator(".toggle.play").waitFor();
  await page.mouse.click(wave.x + wave.width * 0.8, wave.y + 9);
  await page.plays(24, 30);
});

test("a library's file is played and keeps its cover, and a track that is asked for again offers no Accept", async () => {
  using mirror = await sliced([[1]], "--promote", "-c", "lib");
  await using page = await open(mirror.serve());
  await page.press("j");
  await page.locator(".toggle:enabled").waitFor();
  await page.press("p");
  await page.plays(0, 6);
  expect(await page.locator(".row img").count()).toBe(1);
  await page.getByRole("button", { name: "Sounds wrong" }).click();
  await page.says("recorded again");
  expect(await page.locator(".panel > .actions button").allTextContents()).toEqual(["Give up"]);
});

test("keys do not reach a hidden track, and a second play is said to be another", async () => {
  using mirror = await sliced([[1, doubt(2)], [doubt(2, { audio: piece(2, { level: 0.4 }) })]]);
  await using page = await open(mirror.serve());
  await page.fill("input", "Piece 1");
  for (const key of ["Escape", "a", "r", "g"]) await page.press(key);
  expect([await page.textContent("output"), await page.textContent("details")]).toEqual([
    "",
    expect.not.stringContaining("reject"),
  ]);
  await page.fill("input", "");
  for (const key of ["Escape", "r"]) await page.press(key);
  await page.says("Another play of it is in doubt too");
  expect(await page.textContent(".current")).toContain("This is another play");
});

test("the keys keep their meaning after a save and after a click", async () => {
  using mirror = await sliced([[1, 2]]);
  await using page = await open(mirror.serve());
  for (const key of ["j", "]", "ArrowLeft", "a"]) await page.press(key);
  await page.says("Saved");
  const [start, end] = await page.frames();
  await page.press("ArrowRight");
  expect(await page.frames()).toEqual([start, end + RATE / 100]);
  await page.locator(".end").getByLabel("Zoom in").click();
  await page.press(" ");
  await page.locator(".end .playing").waitFor();
  expect(await page.locator(".end .actions .facts").textContent()).toBe("1 s");
});

test("a cut that was moved far and reset sounds, and a request that fails is said and made again", async () => {
  using mirror = await sliced([[1, { number: 2, audio: song(2, 40, { rate: RATE }) }]]);
  await using page = await open(mirror.serve());
  await page.route("**/audio?*", (route) => route.abort());
  for (const key of "jj") await page.press(key);
  await page.locator(".start .failed", { hasText: "The sound cannot be had" }).waitFor();
  await page.unrouteAll();
  await page.press(".");
  await page.waitForFunction(() => window.peak > 0.1);
  await page.press("-");
  for (let count = 0; count < 60; count++) await page.press("Shift+ArrowRight");
  await page.evaluate(() => delete window.peak);
  for (const key of ["Escape", " "]) await page.press(key);
  await page.waitForFunction(() => window.peak > 0.1);
});

test("why the library takes no track is on the page", async () => {
  using mirror = await sliced([[1]]);
  mkdirSync(mirror.path("mnt"));
  await output(["chmod", "-R", "a+rwX", mirror.folder]);
  const program = copyOut(SLICE);
  const asUser = { start: ([, ...args]) => mirror.start([...AS_USER, program, ...args]) };
  await using page = await open(serve(asUser, ["-c", "mnt/Music"]));
  await page.click("#promote");
  await page.says("Mount the share");
  expect(readdirSync(mirror.path("mnt"))).toEqual([]);
  mkdirSync(mirror.path("mnt/Music"), { mode: 0o555 });
  await page.click("#promote");
  await page.says(/Cannot move.*permission/i);
});

test("the first morning shows the lists and a failed night; a search and a click on a list find tracks", async () => {
  const lists = { a: { name: "A", tracks: [track(1, { title: "Don’t" })] }, b: { name: "B", tracks: [track(2)] } };
  using mirror = await withLists(lists, [{ number: 2, heard: skipped }]);
  await using page = await open(mirror.serve("--want", "playlists"));
  expect(await page.textContent(".night.failed")).toContain("0 whole, 1 missing");
  for (const words of ["don't", `https://open.spotify.com/track/${spotifyId(1)}?si=x`]) {
    await page.fill("input", words);
    expect(await page.titles()).toEqual(["Don’t"]);
  }
  await page.fill("input", "");
  await page.locator(".list").last().click();
  expect(await page.titles()).toEqual(["Piece 2"]);
});

test("after clean, no remedy needs the recording", async () => {
  using mirror = await sliced([[1, 2]]);
  await mirror.decide(2, "reject");
  await mirror.command("clean", "--yes");
  await using page = await open(mirror.serve());
  expect(await page.textContent(".remedy")).toBe("Record it again.");
});

test("in a narrow window, no track is decided unseen, and what a moved cut does to its neighbour is in view", async () => {
  using mirror = await sliced([[1, doubt(2), 3]]);
  await using page = await open(mirror.serve(), 380);
  await page.setViewportSize({ width: 380, height: 300 });
  await page.press("r");
  expect([await page.textContent("output"), await page.evaluate(() => scrollY > 0)]).toEqual(["", true]);
  await page.setViewportSize({ width: 380, height: 700 });
  await page.press("ArrowRight");
  const { y, height } = await page.locator(".effect", { hasText: "Piece 1 becomes" }).boundingBox();
  expect([y > 0 && y + height < 700, await page.evaluate(() => document.documentElement.scrollWidth)]).toEqual([
    true,
    380,
  ]);
});

test("with the library away and no cache, the page names the cause under no tick; the static one says when it was written", async () => {
  using mirror = await sliced([[1]], "--promote", "-c", "lib");
  mirror.unmount();
  rmSync(mirror.path(".cache"), { recursive: true });
  await using page = await open(mirror.serve());
  expect([await page.textContent(".warning"), await page.locator(".settled").count()]).toEqual([
    expect.stringContaining("Is it mounted?"),
    0,
  ]);
  await page.goto(`file://${mirror.path("tracks/_review/index.html")}`);
  expect(await page.textContent("#written")).toMatch(/written on \d{4}-\d\d-\d\d \d\d:\d\d/);
});

test("a search finds 'Artist - Title', and a letter without its stroke", async () => {
  using mirror = await sliced([[{ number: 1, title: "Søvn" }, 2]]);
  await using page = await open(mirror.serve());
  for (const words of ["First Artist - Søvn", "sovn"]) {
    await page.fill("input", words);
    expect(await page.titles()).toEqual(["Søvn"]);
  }
});

test("a track behind the footer is brought into view before a key decides it", async () => {
  using mirror = await sliced([[1, doubt(2), 3]]);
  await using page = await open(mirror.serve());
  const { y } = await page.locator(".current").boundingBox();
  await page.setViewportSize({ width: 1100, height: Math.round(y) + 20 });
  await page.evaluate(() => scrollTo(0, 0));
  await page.press("a");
  expect([await page.textContent("output"), await page.evaluate(() => scrollY > 0)]).toEqual(["", true]);
});

test("Play and the marks follow a cut that is moved and not yet saved, and the wheel does not move it", async () => {
  using mirror = await sliced([[1, doubt(2), 3]]);
  await using page = await open(mirror.serve());
  await page.locator(".next-mark:enabled", { hasText: "Doubt at 0:03" }).waitFor();
  const frames = await page.frames();
  await page.hover(".start canvas");
  for (const by of [200, -200]) await page.mouse.wheel(0, by);
  expect(await page.frames()).toEqual(frames);
  for (let count = 0; count < 20; count++) await page.press("Shift+ArrowRight");
  await page.locator(".next-mark:enabled", { hasText: "Doubt at 0:01" }).waitFor();
  await page.waitForFunction(
    (seconds) => Math.abs(document.querySelector("audio").duration - seconds) < 0.01,
    (frames[1] - (await page.frames())[0]) / RATE,
  );
});

test("after a decision the focus is on the next doubt, and after an undo on the undone track", async () => {
  using mirror = await sliced([[doubt(1), 2, doubt(3), 4, doubt(5), 6]]);
  await using page = await open(mirror.serve());
  const focused = (title) =>
    page.waitForFunction(
      (text) => document.activeElement.closest(".row")?.querySelector("h3").textContent === text,
      title,
    );
  for (const key of "ja") await page.press(key);
  await page.says("Saved Piece 3");
  await focused("Piece 5");
  await page.press("u");
  await page.says("Took back");
  await focused("Piece 3");
  expect(await page.textContent(".current h3")).toBe("Piece 3");
});

test("a track that sounds only on the right has a wave", async () => {
  using mirror = await sliced([[{ number: 1, audio: piece(1).map((sample, at) => (at % 2) * sample) }]]);
  await using page = await open(mirror.serve());
  await page.press("j");
  await page.locator(".toggle:enabled").waitFor();
  expect(await page.locator(".wave path").evaluate((path) => path.getBBox().height)).toBeGreaterThan(80);
});
