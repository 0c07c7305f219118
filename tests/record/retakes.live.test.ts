import { expect } from "bun:test";
import { join } from "node:path";
import { startDesktop } from "../support/desktop.ts";
import { desktopTest } from "../support/desktop-test.ts";
import { expectHolds } from "../support/expectations.ts";
import { MISHAPS_LIVE } from "../support/mishaps.ts";
import { RECORD } from "../support/run.ts";
import { concat, part, song, tune } from "../support/signals.ts";
import { CREDENTIALS, startApi } from "../support/spotify-api.ts";
import { LIBRESPOT, startSpotify } from "../support/spotify-player.ts";
import { spotifyId } from "../support/synthetic.ts";
import { decode, endErrors } from "../support/witness.ts";

const whole = tune(9, 19);
const ALBUM = { One: part(whole, 0, 5.3117), Two: part(whole, 5.3117, 12.6093), Three: part(whole, 12.6093) };

/** Starts record, and a player with these pieces. */
async function begin(desktop, name, pieces, { flags = ["--play"], ...settings } = {}) {
  const tracks = Object.entries(pieces).map(([title, audio]) => ({ title, audio }));
  const launch = async () =>
    name === "mpv"
      ? desktop.mpv(await desktop.files(pieces), "--pause", "--gapless-audio=yes")
      : startSpotify(desktop, tracks, { isPaused: true, ...settings });
  const early = flags.includes("--play") && (await launch());
  if (early) await early.says(/Ready|AO: /);
  const recorder = await desktop.record(["--player", name, "--stop-when-idle", early ? "4s" : "8s", ...flags]);
  return { recorder, player: early || (await launch()) };
}

async function expectComplete(desktop, recorder, pieces) {
  const { code, stdout, stderr } = await recorder.done;
  const report = await desktop.slice();
  const titles = Object.keys(pieces);
  expect(
    report.outcomes.filter((line) => !line.endsWith("duplicate")),
    stderr,
  ).toEqual(titles.map((title) => `${title}: written`));
  for (const title of titles) await expectHolds(report.pathOf(title), pieces[title]);
  expect([code, stdout, report.missing]).toEqual([
    0,
    expect.stringMatching(`${titles.length} whole, \\d retaken, 0 missing`),
    { count: 0 },
  ]);
  return { ...report, log: stderr, summary: stdout };
}

const cases = [
  ["mpv", "the player stands still"],
  ["spotify", "another program chimes"],
];
desktopTest.each(cases)("with %s, when %s, a gapless album still comes back end to end", async (name, mishap) => {
  await using desktop = await startDesktop();
  const { recorder, player } = await begin(desktop, name, ALBUM);
  await recorder.says(/- Two\n/);
  await Bun.sleep(1500);
  await MISHAPS_LIVE[mishap](desktop, player, name);
  const report = await expectComplete(desktop, recorder, ALBUM);
  expect(report.summary, report.log).not.toContain("0 retaken");
  expect(desktop.events().filter(({ type }) => type === "retake")).toContainEqual(
    expect.objectContaining({ title: "Two", reason: expect.any(String) }),
  );
  const joined = concat(...(await Promise.all(Object.keys(ALBUM).map((title) => decode(report.pathOf(title))))));
  // A stream that was moved may lack its first frame, and a length in milliseconds its last ones.
  expect(Math.max(...endErrors(joined, whole))).toBeLessThan(45);
});

desktopTest(
  "a queue as Windows saves it: a track, a dead link, an album and a playlist, each followed by autoplay",
  async () => {
    await using desktop = await startDesktop();
    using api = await startApi();
    api.intercept = (path) =>
      path === "/v1/playlists/list/items" && Response.json({ items: [{ item: { id: spotifyId(4) } }] });
    await Bun.write(join(desktop.home, ".srs/config.json"), JSON.stringify(CREDENTIALS));
    const pieces = { Single: song(1, 4), "Side A": song(2, 4), "Side B": song(3, 4), Listed: song(4, 4) };
    const tracks = [
      ...Object.entries(pieces).map(([title, audio]) => ({ title, audio })),
      { title: "Autoplay", album: "Radio", audio: song(5, 30) },
    ];
    const links = {
      [`spotify:track:${spotifyId(1)}`]: [0, 4],
      "spotify:album:record": [1, 2, 4],
      "spotify:playlist:list": [3, 4],
    };
    const lines = [
      "# tonight",
      `https://open.spotify.com/track/${spotifyId(1)}?si=x `,
      "",
      `spotify:track:${spotifyId(77)}`,
      "spotify:album:record # both sides",
      "spotify:playlist:list",
    ];
    await Bun.write(join(desktop.home, "queue.txt"), Buffer.from(`\ufeff${lines.join("\r\n")}`, "utf16le"));
    await (await startSpotify(desktop, tracks, { isPaused: true, links })).says(/Ready/);
    const recorder = await desktop.record(["--queue", join(desktop.home, "queue.txt")], {
      env: { ...desktop.env, ...api.env },
    });
    const { code, stdout, stderr } = await recorder.done;
    expect([code, stdout]).toEqual([0, expect.stringMatching(/queue is done\).\n4 whole, \d retaken, 0 missing/)]);
    expect(stderr.match(/warning.*/g)).toEqual([expect.stringContaining(`${spotifyId(77)} would not play`)]);
    const report = await desktop.slice("--offline");
    expect([report.counts.written, report.missing]).toEqual([4, { count: 0 }]);
    for (const [title, audio] of Object.entries(pieces)) await expectHolds(report.pathOf(title), audio);
  },
);

desktopTest("mpv records a queue of files, and --open of a missing one is an error", async () => {
  await using desktop = await startDesktop();
  const pieces = { One: song(1, 4), Two: song(2, 4) };
  const files = await desktop.files(pieces);
  await Bun.write(
    join(desktop.home, "queue.txt"),
    [files[0], "file:///no/such.flac", Bun.pathToFileURL(files[1])].join("\n"),
  );
  desktop.mpv([], "--idle=yes");
  const recorder = await desktop.record(["--player", "mpv", "--queue", join(desktop.home, "queue.txt")]);
  expect((await recorder.done).stderr).toContain("file:///no/such.flac would not play");
  const report = await desktop.slice();
  for (const [title, audio] of Object.entries(pieces)) await expectHolds(report.pathOf(title), audio);
  expect(report.missing).toEqual({ count: 0 });
  const opened = await desktop.run([RECORD, "--player", "mpv", "--open", "file:///no/such.flac"]);
  expect(opened).toMatchObject({ code: 1, stderr: expect.stringContaining("error: The player opened nothing") });
});

desktopTest.each([["spotifyd", LIBRESPOT]])(
  "a stand-in for %s gives every track, with no warning and no loop of restarts",
  async (name, habits) => {
    await using desktop = await startDesktop();
    const pieces = { One: song(1, 7), Two: tune(2, 6.3), Three: song(3, 7) };
    const { recorder } = await begin(desktop, name, pieces, { flags: [], ...habits, isPaused: false });
    const { log } = await expectComplete(desktop, recorder, pieces);
    expect(log).not.toContain("warning");
    // Only a pause makes a new stream. If the session manager misplaces that one too, a bare seek follows.
    expect(desktop.events().filter(({ status }) => status === "Paused").length).toBeLessThanOrEqual(1);
    expect(log.match(/starting it again/g)?.length ?? 0).toBeLessThanOrEqual(2);
  },
);
