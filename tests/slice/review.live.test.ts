import { afterAll, expect, test } from "bun:test";
import { chmodSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openBrowser } from "../support/browser.ts";
import { writeEventLog } from "../support/event-log.ts";
import { expectHolds } from "../support/expectations.ts";
import { filesIn, output, ROOT, SLICE, scratch, start } from "../support/run.ts";
import { concat, part, RATE, silence, song, tune } from "../support/signals.ts";
import { ALBUM_FOLDER, openStudio, songs } from "../support/studio.ts";
import { EPOCH, newRecording, playlist } from "../support/synthetic.ts";
import { decode, isSameAudio } from "../support/witness.ts";

const HOSTILE = `<img src=x onerror="document.title='hit'">`;
const browser = await openBrowser();
afterAll(() => browser.close());

const holed = (audio) => concat(part(audio, 0, 3), silence(0.2), part(audio, 3.2));
const pieces = [song(1, 7), tune(2, 7.3), song(3, 7)];
const withDoubt = () => openStudio(playlist(pieces, { metadata: [{ title: HOSTILE }, { heard: holed(pieces[1]) }] }));

async function serve(studio, ...flags) {
  await studio.slice(...flags);
  const opener = studio.path("opener");
  await Bun.write(opener, `#!/bin/sh\necho "$1" > "${studio.path("opened")}"\n`);
  chmodSync(opener, 0o755);
  const server = studio.start([SLICE, "review"], { BROWSER: opener });
  const [url] = await server.says(/http:\S+/);
  return { url, [Symbol.asyncDispose]: () => server.stop() };
}

/** Keeps the first channel of each sound that the page starts. */
async function open(url) {
  const page = await browser.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  await page.addInitScript(() => {
    const { start } = AudioBufferSourceNode.prototype;
    AudioBufferSourceNode.prototype.start = function () {
      window.heard = this.buffer.getChannelData(0);
      start.call(this);
    };
  });
  await page.goto(url);
  const says = (text) => page.locator("output", { hasText: text }).waitFor();
  return Object.assign(page, { faults, says, [Symbol.asyncDispose]: () => page.close() });
}

test("a doubtful cut is heard, moved by mouse and keys, and saved; its neighbour moves too; undo takes it back", async () => {
  using studio = await withDoubt();
  await using served = await serve(studio, "-c", "lib");
  await using page = await open(served.url);
  expect(await page.locator(".row.doubtful .note").textContent()).toContain("dropout");
  expect([await page.textContent("#verdict"), await page.locator("h3").allTextContents()]).toEqual([
    "1 track needs a decision. 2 tracks are ready.",
    ["Piece 2", HOSTILE, "Piece 3"],
  ]);
  expect(readFileSync(studio.path("opened"), "utf8").trim()).toBe(served.url);

  const audio = studio.recording.render();
  const [start, end] = [page.locator("canvas").first(), page.locator("canvas").last()];
  const frameOf = async (canvas) => Number(await canvas.getAttribute("aria-valuenow"));
  const found = await frameOf(start);
  for (const [key, from] of [
    [".", found],
    [",", found - 3 * RATE],
  ]) {
    await page.keyboard.press(key);
    const expected = [0, 1000, 100_000].map((at) => audio[2 * (from + at)]);
    await page.waitForFunction(
      (wanted) => [0, 1000, 100_000].every((at, index) => window.heard?.[at] === wanted[index]),
      expected,
    );
  }
  for (const key of [..."+++++++", "ArrowRight", "ArrowRight", "ArrowRight"]) await page.keyboard.press(key);
  expect([await frameOf(start), await page.textContent(".start .place")]).toEqual([
    found + 3,
    expect.stringContaining("3 samples later"),
  ]);
  const { x, y, width } = await end.boundingBox();
  const before = await frameOf(end);
  await page.mouse.click(x + width * 0.375, y + 20);
  await page.mouse.wheel(0, 0);
  expect(await frameOf(end)).toBe(before);
  await page.mouse.move(x + width * 0.5, y + 20);
  await page.mouse.down();
  await page.mouse.move(x + width * 0.375, y + 20);
  await page.mouse.up();
  const moved = await frameOf(end);
  expect(Math.abs(studio.recording.plays[1].end - moved - RATE / 2)).toBeLessThan(RATE / 50);
  await page.keyboard.press("a");
  await page.says("Saved Piece 2 and");
  expect(await page.textContent("#verdict")).toBe("Nothing needs a decision. 3 tracks are ready.");

  const filesNow = () => Promise.all(studio.files().map((name) => decode(studio.path("tracks", name))));
  const saved = await filesNow();
  expect(isSameAudio(saved[1], audio.subarray(2 * (found + 3), 2 * moved))).toBe(true);
  expect(isSameAudio(concat(...saved), concat(pieces[0], holed(pieces[1]), pieces[2]))).toBe(true);
  await studio.slice("--force");
  expect(await filesNow()).toEqual(saved);

  await page.keyboard.press("u");
  await page.says("Took back");
  expect(await page.textContent("#verdict")).toStartWith("1 track needs");
  expect((await studio.slice()).outcomes).toEqual(["exists", "dropout", "exists"]);
  await expectHolds(studio.path("tracks", ALBUM_FOLDER, "3. Piece 3.flac"), pieces[2]);
  expect([await page.title(), page.faults]).toEqual(["Your mirror", []]);
});

test("a rejected play stays away, a new play of it comes, and the rest is promoted, all by keyboard", async () => {
  using studio = await openStudio(playlist(songs(2, 5)));
  await using served = await serve(studio, "-c", "lib", "--playlist");
  await using page = await open(served.url);
  await page.locator("#verdict", { hasText: "Nothing needs a decision." }).waitFor();
  for (const [key, message] of [
    ["ArrowDown"],
    ["r", "Rejected Piece 1"],
    ["u", "Took back"],
    ["r", "Rejected Piece 1"],
  ]) {
    await page.keyboard.press(key);
    if (message) await page.says(message);
  }
  expect((await studio.slice("-c", "lib")).outcomes).toEqual(["rejected", "exists"]);
  await page.focus("#undo");
  for (const key of ["Tab", "Enter"]) await page.keyboard.press(key);
  await page.says("Moved 1 track");
  expect(studio.files("lib")).toEqual([`${ALBUM_FOLDER}/2. Piece 2.flac`]);

  const next = playlist(songs(1, 5)).write(studio.path("session-20010203-040506"));
  writeEventLog(studio.path("session-20010203-040506"), next, {}, EPOCH + 86_400);
  rmSync(studio.path("session-20010203-040506/session_ffmpeg.log"));
  expect((await studio.slice("-c", "lib")).outcomes).toEqual(["rejected", "exists", "written"]);
});

test("the page follows the files, keeps an unsaved cut from a promote, and says when its server was started again", async () => {
  using studio = await withDoubt();
  await using served = await serve(studio, "-c", "lib");
  await using page = await open(served.url);
  await page.keyboard.press("ArrowRight");
  await page.click("#promote");
  await page.says("A cut is moved");
  await page.keyboard.press("Escape");
  rmSync(studio.path("tracks", ALBUM_FOLDER, "3. Piece 3.flac"));
  await page.locator(".row.recorded", { hasText: "Piece 3" }).waitFor();
  await served[Symbol.asyncDispose]();
  const again = studio.start([SLICE, "review", "--no-browser", "--port", new URL(served.url).port]);
  await page.says("slice review was started again. Open the new address");
  expect((await again.stop()).code).toBe(0);
});

test("it listens on 127.0.0.1 only, and refuses a missing token, a foreign Host or Origin, and other files", async () => {
  using studio = await withDoubt();
  await using served = await serve(studio);
  const { port, search, origin } = new URL(served.url);
  const status = async (path, init) => (await fetch(origin + path, init)).status;
  expect([await status(`/${search}`), await status(`/view${search}`, { headers: { Origin: origin } })]).toEqual([
    200, 200,
  ]);
  for (const path of ["/", "/view", "/audio", "/view?token=wrong"]) expect(await status(path)).toBe(403);
  for (const headers of [{ Host: `example.org:${port}` }, { Origin: "http://example.org" }, { Origin: "null" }])
    expect(await status(`/undo${search}`, { method: "POST", headers })).toBe(403);
  for (const path of [
    `/.srs/config.json${search}`,
    `/..%2f.srs/config.json${search}`,
    `/cover${search}&name=../../../.srs/config.json`,
    `/undo${search}`,
  ])
    expect(await status(path)).toBe(404);
  const { items } = (await (await fetch(`${origin}/view${search}`)).json()).view;
  expect(await status(`/audio${search}&item=${items[0].key}&from=0&to=1e12`)).toBe(400);
  const body = JSON.stringify({ id: items[0].id, action: "accept", startFrame: 9, endFrame: 1 });
  expect([
    await status(`/decide${search}`, { method: "POST", body }),
    existsSync(studio.path("tracks/_review/decisions.json")),
  ]).toEqual([400, false]);
  const listening = readFileSync("/proc/net/tcp", "utf8").match(
    new RegExp(`\\w+(?=:${Number(port).toString(16).padStart(4, "0")} 0+:0+ 0A)`, "gi"),
  );
  expect(listening).toEqual(["0100007F"]);
});

test("it fits a narrow window, follows the dark scheme, and opens the output folder of release 1.0.0", async () => {
  const folder = scratch();
  await output(["tar", "-xzf", join(ROOT, "tests/release/1.0.0.tar.gz"), "-C", folder]);
  const ledger = join(folder, "tracks/_review/.ledger.jsonl");
  writeFileSync(ledger, readFileSync(ledger, "utf8").replaceAll("/tmp/release", folder));
  const server = start([SLICE, "review", "--no-browser"], { cwd: folder });
  await using page = await open((await server.says(/http:\S+/))[0]);
  await page.setViewportSize({ width: 360, height: 700 });
  await page.locator("canvas").first().waitFor();
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await page.emulateMedia({ colorScheme: "dark" });
  expect(await background()).not.toBe(light);
  await page.getByRole("button", { name: "Accept" }).click();
  await page.says("Saved Holed");
  // That release noted no digest of its doubtful file, so nothing proves that one unchanged.
  expect(filesIn(join(folder, "tracks"))).toEqual([
    ...["2. Two", "5. Three", "6. Holed"].map((name) => `${ALBUM_FOLDER}/${name}.flac`),
    `_review/.rejected/${ALBUM_FOLDER}/6. Holed.flac`,
  ]);
  expect((await server.stop()).code).toBe(0);
});

test("a take of several spans is heard as it was mended, and stays mended when its cut is moved", async () => {
  const piece = tune(4, 8);
  const [from, to, patchFrame] = [4, 5, 12].map((seconds) => seconds * RATE);
  const heard = concat(
    silence(2),
    part(piece, 0, 4.5),
    silence(0.5),
    part(piece, 4.5),
    silence(1.5),
    part(piece, 4, 5),
    silence(2),
  );
  const spans = [
    { startFrame: 2 * RATE, endFrame: 2 * RATE + from },
    { startFrame: patchFrame, endFrame: patchFrame + to - from },
    { startFrame: 2.5 * RATE + to, endFrame: 10.5 * RATE },
  ];
  const track = { title: "Mended", artists: ["Band"], lengthUs: 8e6 };
  const shown = { startCount: 2, hearingCount: 4, heardTwiceFrames: RATE, isVerified: false };
  const events = [
    { type: "session", version: 1, startUnixSec: EPOCH, rate: RATE, player: "mpv", sink: "Sink" },
    { type: "lead", frame: 0 },
    { type: "begin", frame: RATE, track },
    { type: "take", frame: 14 * RATE, track, spans, shown, mendFrames: [4.5 * RATE], retakeCount: 0, flaws: [] },
    { type: "end", frame: 15 * RATE, reason: "the queue is done", failed: false },
  ];
  const recording = newRecording();
  recording.append(heard);
  using studio = await openStudio(recording, null);
  writeFileSync(studio.path("session_events.jsonl"), events.map((event) => `${JSON.stringify(event)}\n`).join(""));
  await using served = await serve(studio);
  const [entry] = (await studio.slice()).tracks;
  const file = () => decode(studio.path(entry.path));
  expect([entry.spans, entry.mendsSec, isSameAudio(await file(), piece)]).toEqual([spans, [4.5], true]);

  await using page = await open(served.url);
  await page.locator(".row", { hasText: "Mended" }).click();
  await page.locator("canvas").last().focus();
  await page.keyboard.press(",");
  const expected = [0, 1000, 100_000].map((at) => piece[2 * (5 * RATE + at)]);
  await page.waitForFunction(
    (wanted) => [0, 1000, 100_000].every((at, index) => window.heard?.[at] === wanted[index]),
    expected,
  );
  await page.keyboard.press("ArrowLeft");
  const endFrame = Number(await page.locator("canvas").last().getAttribute("aria-valuenow"));
  await page.keyboard.press("a");
  await page.says(/./);
  expect(endFrame).toBeLessThan(entry.endFrame);
  expect(isSameAudio(await file(), piece.subarray(0, 2 * (endFrame - entry.startFrame)))).toBe(true);
});
