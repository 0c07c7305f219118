// Single habits of a player and of its user, each in a night of its own.

import { expect, test } from "bun:test";
import { countTracks } from "../../lib/cut/survey.ts";
import { verdictOf } from "../../lib/track/impairments.ts";
import { audioOf, RATE } from "./music.ts";
import { brokenRules, playNight, story } from "./night.ts";
import { expectExact, expectGood, followed, scene, warningsOf } from "./scene.ts";

test.each([
  ["starts a track again at its end", { afterTrack: "again" }],
  ["plays on through the album", { afterTrack: "album", delaySec: 2.5 }],
  ["opens the track after the one that is asked for", { kind: "librespot", opensTheNext: true, afterList: "loop" }],
  ["plays ads first", { playsAds: true }],
  ["takes up to 12 s to start, and names a track late", { startsSlowly: true, namesLate: true, staleSec: 1.5 }],
  [
    "has a new id in each signal, and sends a title a second late",
    { kind: "flickering", afterTrack: "stop", delaySec: 1 },
  ],
])("a player that %s gives each track once", (_, habits) => expectGood(scene({ habits })));

test("a relinked track is known under both its ids", async () => {
  const night = scene({ habits: { kind: "librespot", relinks: true }, pick: (albums) => [albums[0][1]] });
  const [{ track }] = (await expectGood(night)).whole;
  expect([track.listedId, track.trackId.includes("/new")]).toEqual([night.tracks[0].id, true]);
});

test("two albums in a queue are both played, although the client parks on the first one's first track", async () => {
  const items = [0, 1].map((album) => ({ link: `spotify:album:album${album}`, isList: true }));
  await expectGood(
    scene({ mode: "queue", items, habits: { afterList: "park" }, pick: (albums) => [...albums[0], ...albums[1]] }),
  );
});

test("a foreign track in a playlist costs no listed one", () =>
  expectGood(
    scene({
      mode: "queue",
      hasForeign: true,
      habits: { afterList: "autoplay" },
      pick: (albums) => [...albums[0].slice(0, 3), albums[1][0]],
    }),
  ));

test("the volume and shuffle are set for the night, and put back", async () => {
  const { player } = await expectGood(scene({ habits: { volume: 0.5, shuffle: true } }));
  expect([player.volume, player.shuffle]).toEqual([0.5, true]);
});

test.each([
  [true, 110],
  [false, 65],
])("no track is begun that cannot end in time (verify: %p)", async (verify, limitSec) => {
  const { reason, takes } = await playNight(
    scene({ habits: { canRepeat: true }, seconds: [20, 22], limitSec, verify }),
  );
  expect([reason, countTracks(takes)]).toEqual([
    "no other track would end in time",
    { whole: 2, retaken: 0, mended: 0, missing: 0 },
  ]);
});

test.each(["want", "queue", "follow"])("crossfade is named in the mode %s, and gives no file", async (mode) => {
  const { whole, takes, failed, reason } = await playNight(
    scene({ mode, habits: { crossfadeSec: 5 }, pick: (albums) => [...albums[0], ...albums[1]], seconds: [20, 22] }),
  );
  expect([
    whole.length <= Number(mode === "follow"),
    takes.some(({ impairments }) => /crossfade and Automix/.test(impairments[0]?.remedy)),
  ]).toEqual([true, true]);
  if (mode !== "follow")
    expect([failed, reason, new Set(takes.map(({ key }) => key)).size]).toEqual([
      true,
      expect.stringContaining("crossfade and Automix"),
      1,
    ]);
});

test.each([
  ["skips", { command: "Next" }],
  ["seeks", { command: "Seek", body: [5e6] }],
  ["opens another album", { command: "OpenUri", body: ["spotify:album:album2"] }],
])("a person who %s keeps the player", async (_, person) => {
  const { reason, failed, player } = await playNight(scene({ seconds: [20, 22], person: { atSec: 8, ...person } }));
  expect([reason, failed, player.status]).toEqual(["someone took over the player", false, "Playing"]);
});

test("a person's pause is not undone", async () => {
  const { reason, player } = await playNight(scene({ person: { atSec: 8, command: "Pause" } }));
  expect([reason, player.status, player.plays.at(-1).frame < 8 * RATE]).toEqual([
    "someone paused the player",
    "Paused",
    true,
  ]);
});

test("when record only follows, a person's skip gets no retake", async () => {
  const { takes } = await playNight(
    scene({ mode: "follow", seconds: [20, 22], person: { atSec: 8, command: "Next" } }),
  );
  expect(countTracks(takes)).toEqual({ whole: 2, retaken: 0, mended: 0, missing: 1 });
});

test.each([
  ["is not there", { isAbsent: true }, /is not running/],
  ["dies for good", { faults: [{ kind: "death", atSec: 8, seconds: 999 }] }, /did not come back/],
  ["is muted for good", { faults: [{ kind: "mute", atSec: 8, seconds: 999 }] }, /muted/],
])("a night whose player %s fails", async (_, more, cause) => {
  expect(await playNight(scene(more))).toMatchObject({ failed: true, reason: expect.stringMatching(cause) });
});

test.each([0.2, 0.4])("%p s of zeros in loud sound cost a retake", (seconds) =>
  expectGood(followed({ faults: [{ kind: "hole", atSec: 5, seconds }] }), { retaken: 1 }),
);

test("an xrun, which leaves no silence, costs a retake without --verify", () =>
  expectGood(followed({ faults: [{ kind: "xrun", atSec: 5, seconds: 0.023 }] }), { retaken: 1 }));

test.each([false, true])("a followed track's own gate is borne out by a hearing (dither: %p)", (dithers) =>
  expectGood(followed({ habits: { dithers }, shapes: [{ gates: [[4, 0.4]] }] }), { retaken: 1 }),
);

test("a fade into 1.2 s of silence, before a track that opens with 0.4 s of it, is one take of each", async () => {
  const { player } = await expectGood(followed({ shapes: [{ tail: 1.2 }, { head: 0.4 }] }));
  expect(player.plays).toHaveLength(3);
});

test("when record only follows, zeros over a track's opening give the same recording and log as a track that opens with silence", async () => {
  const own = await playNight(followed({ shapes: [{}, { head: 0.4 }] }));
  const atSec = own.player.plays[1].frame / RATE;
  const struck = await playNight(followed({ faults: [{ kind: "hole", atSec, seconds: 0.4 }] }));
  const hashes = ({ whole }) => whole.map(({ audio }) => Bun.hash(audio));
  expect([struck.events, hashes(struck)]).toEqual([own.events, hashes(own)]);
});

test("a pause beside a change of track costs both tracks their play", async () => {
  const music = { habits: { kind: "files", delaySec: 0.3 }, shapes: [{ fade: 0.1, tail: 1.9 }] };
  const atSec = (await playNight(followed(music))).player.plays[1].frame / RATE + 0.1;
  const { whole } = await expectExact(followed({ ...music, faults: [{ kind: "pause", atSec, seconds: 1 }] }));
  expect(whole.filter(({ cut }) => cut.startFrame < (atSec + 1) * RATE)).toEqual([]);
});

test("an intruder that is logged as back for good, before its last spell ended, spoils every later track", async () => {
  const faults = [
    { kind: "intruder", atSec: 4, seconds: 2 },
    { kind: "intruder", atSec: 6.3, seconds: 999 },
  ];
  expect((await playNight(followed({ faults, retakes: 0 }))).whole).toEqual([]);
});

test("a player that cannot rewind gives no wrong file, and the other tracks", async () => {
  const night = followed({
    habits: { ignores: ["SetPosition", "Seek", "Previous"] },
    faults: [{ kind: "stall", atSec: 5, seconds: 1.2 }],
  });
  const played = await playNight({ ...night, preload: [night.tracks, 0] });
  expect([brokenRules(night, played), warningsOf(played)], story(night, played)).toEqual([
    [`lost: ${night.tracks[0].title}`],
    [expect.stringContaining("cannot rewind")],
  ]);
});

test("--verify waits for a slow disk, and hears all of every track twice", async () => {
  const played = await expectGood(scene({ verify: true, faults: [{ kind: "slow disk", atSec: 10, seconds: 45 }] }));
  const shown = played.events.filter(({ type }) => type === "take").map((take) => take.shown.isVerified);
  expect([shown, warningsOf(played)]).toEqual([[true, true, true], []]);
});

test("a player that dithers gives files that are not marked as proved, and no warning", async () => {
  const played = await expectGood(scene({ habits: { dithers: true } }));
  const shown = played.events.filter(({ type }) => type === "take").map((take) => take.shown.isVerified);
  expect([shown, warningsOf(played)]).toEqual([[false, false, false], []]);
});

test("a long silent tail and a spacer are music: no warning, and the player is not idle", async () => {
  const night = followed({ seconds: [21, 22], shapes: [{ tail: 17 }, { fade: 0, tail: 22 }] });
  const { whole, lines, player } = await playNight(night);
  expect([whole.length, player.plays.length, warningsOf({ lines })]).toEqual([3, 3, []]);
});

test.each([
  ["comes back", [8]],
  ["is replaced at once", [8, 10]],
])("a player that dies and %s is led on", async (_, deaths) => {
  const faults = deaths.map((atSec, index) => ({ kind: "death", atSec, seconds: 3 + 5 * index }));
  await expectGood(scene({ faults }));
});

test("a length that is cut down to the second does not cost a track its last second of silence", async () => {
  const night = scene({ habits: { lengths: "floored", afterTrack: "stop" }, shapes: [{ fade: 0, tail: 1.2 }] });
  night.tracks[0].seconds = 15.95;
  const { whole } = await expectGood(night);
  expect(audioOf(night.tracks[0]).length / 2 - (whole[0].cut.endFrame - whole[0].cut.startFrame)).toBeLessThan(RATE);
});

test("a followed player that cannot go back, as cmus in its queue, loses only the spoiled track", async () => {
  const night = followed({
    habits: { forgetsPlayed: true },
    faults: [{ kind: "xrun", aim: "end", nth: 0, atSec: -0.5, seconds: 0.04 }],
  });
  const { delivered, lines } = await playNight(night);
  const titles = (tracks) => tracks.map(({ title }) => title);
  expect([titles(delivered), warningsOf({ lines })], lines.join("\n")).toEqual([
    titles(night.tracks.slice(1)),
    [expect.stringContaining("another night")],
  ]);
});

test("a list that loops ends when only known tracks are left, also after a retake of its last one", async () => {
  const night = followed({
    habits: { afterList: "loop" },
    faults: [{ kind: "hole", aim: "end", nth: 1, atSec: -6, seconds: 0.3 }],
  });
  const whyKnown = async ({ title }) => (title === night.tracks[1].title ? "the library has it" : undefined);
  const { reason, delivered, lines } = await playNight({ ...night, whyKnown });
  expect([reason, delivered.length, lines.join().includes("Taking")]).toEqual([
    "every track left in the playlist is known",
    2,
    true,
  ]);
});

test.each([
  ["the stream is at 0% from 3 s before a track's end to 2 s into the next", { kind: "mute", atSec: -3, seconds: 5 }],
  ["the stream is at 30% across a change of track", { kind: "dip", atSec: -3, seconds: 5 }],
  ["the player is paused for 20 s, 0.16 s into a track", { kind: "pause", atSec: 0.16, seconds: 20 }],
  ["the player is paused 0.03 s into a track", { kind: "pause", atSec: 0.03, seconds: 1 }],
])("with no retakes, there is no wrong file when %s", async (_, fault) => {
  const night = followed({ retakes: 0, shapes: [{ fade: 0, tail: 0 }] });
  const atSec = (await playNight(night)).player.plays[1].frame / RATE + fault.atSec;
  const struck = { ...night, faults: [{ ...fault, atSec }] };
  const played = await playNight(struck);
  expect(brokenRules(struck, played).filter((rule) => rule.startsWith("wrong"))).toEqual([]);
  expect(played.delivered).not.toContain(night.tracks[1]);
  if (fault.kind === "pause") expect(verdictOf(played.takes[0]).kind).toBe("doubtful");
});

test("a track that --play rewinds is one play", async () => {
  const night = followed({});
  const { takes } = await playNight({ ...night, preload: [night.tracks, 4.2, "Playing"] });
  expect(takes.map(({ track }) => track.title)).toEqual(night.tracks.map(({ title }) => title));
});
