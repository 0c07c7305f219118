// Single habits and mishaps, each in a night of its own.

import { expect, test } from "bun:test";
import { countTracks } from "../../lib/takes/survey.ts";
import { PLAIN } from "./habits.ts";
import { audioOf, drawCatalogue, RATE } from "./music.ts";
import { brokenRules, errandOf, playNight, story } from "./night.ts";

const ORDINARY = { lead: 0, fade: 1, tail: 0.3, gates: [] };

/** Three albums of ordinary tracks. `pick` chooses those that are wanted. */
function scene({ habits, shapes = [], pick = (albums) => albums.map(([first]) => first), seconds, ...more }) {
  const albums = drawCatalogue(1, 3, seconds).map((album) =>
    album.map((track) => ({ ...track, isGapless: false, shape: ORDINARY })),
  );
  const tracks = pick(albums);
  for (const [index, shape] of shapes.entries()) tracks[index].shape = { ...ORDINARY, ...shape };
  return { seed: 1, mode: "want", albums, tracks, habits: { ...PLAIN, ...habits }, ...more };
}

/** The night keeps every rule. */
async function expectGood(night, retaken = 0) {
  const played = await playNight(night);
  const counts = { whole: night.tracks.length, retaken, missing: 0 };
  expect([brokenRules(night, played), countTracks(played.takes)], story(night, played)).toEqual([[], counts]);
  return played;
}

test.each([
  ["starts a track again at its end", { afterTrack: "again" }],
  ["plays on through the album", { afterTrack: "album", leadSec: 2.5 }],
  ["opens the track after the one that is asked for", { kind: "librespot", opensTheNext: true, afterList: "loop" }],
  ["plays ads first", { playsAds: true }],
  ["takes up to 12 s to start, and names a track late", { startsSlowly: true, namesLate: true, staleSec: 1.5 }],
  [
    "has a new id in each signal, and sends a title a second late",
    { kind: "flickering", afterTrack: "stop", leadSec: 1 },
  ],
])("a player that %s gives each track once", (_, habits) => expectGood(scene({ habits })));

test("a relinked track is known under both its ids", async () => {
  const night = scene({ habits: { kind: "librespot", relinks: true }, pick: (albums) => [albums[0][1]] });
  const [{ track }] = (await expectGood(night)).whole;
  expect([track.listedId, track.trackId.includes("/new")]).toEqual([night.tracks[0].id, true]);
});

test("two albums in a queue are both played, although the client parks on the first one's first track", async () => {
  const errands = [0, 1].map((album) => ({ link: `spotify:album:album${album}`, isList: true }));
  await expectGood(
    scene({ mode: "queue", errands, habits: { afterList: "park" }, pick: (albums) => [...albums[0], ...albums[1]] }),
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

test("on tracks of 100 s, the night takes under 5% longer than they do", async () => {
  const night = scene({ habits: { startSec: 1, leadSec: 2.5 }, seconds: [20, 22] });
  for (const track of night.tracks) Object.assign(track, { fromSec: 0, seconds: 100 + track.gain });
  const { frames } = await expectGood(night);
  expect(frames / RATE / night.tracks.reduce((sum, { seconds }) => sum + seconds, 0)).toBeLessThan(1.05);
});

test("no track is begun that cannot end in time", async () => {
  const { reason, counted } = await playNight(scene({ seconds: [20, 22], limitSec: 60 }));
  expect([reason, counted]).toEqual(["no other track would end in time", { whole: 2, retaken: 0, missing: 0 }]);
});

test.each(["want", "queue", "follow"])("crossfade is named in the mode %s, and gives no file", async (mode) => {
  const { whole, takes, failed, reason, player } = await playNight(
    scene({ mode, habits: { crossfadeSec: 5 }, pick: (albums) => [...albums[0], ...albums[1]], seconds: [20, 22] }),
  );
  expect([
    whole.length <= Number(mode === "follow"),
    takes.some(({ impairments }) => /crossfade and Automix/.test(impairments[0]?.remedy)),
  ]).toEqual([true, true]);
  if (mode !== "follow")
    expect([failed, reason, player.plays.length <= 4]).toEqual([
      true,
      expect.stringContaining("crossfade and Automix"),
      true,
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
  expect([reason, player.plays.length]).toEqual(["someone paused the player", 1]);
});

test("when record only follows, a person's skip gets no retake", async () => {
  const { counted } = await playNight(
    scene({ mode: "follow", seconds: [20, 22], person: { atSec: 8, command: "Next" } }),
  );
  expect(counted).toEqual({ whole: 2, retaken: 0, missing: 1 });
});

test.each([
  ["is not there", { isAbsent: true }, /No player appeared/],
  ["dies for good", { faults: [{ kind: "death", atSec: 8, seconds: 999 }] }, /did not come back/],
  ["is muted for good", { faults: [{ kind: "mute", atSec: 8, seconds: 999 }] }, /muted/],
])("a night whose player %s fails", async (_, more, cause) => {
  expect(await playNight(scene(more))).toMatchObject({ failed: true, reason: expect.stringMatching(cause) });
});

test("a player that plays nothing fails the night after five tracks", async () => {
  const night = scene({ pick: (albums) => albums.flat().map((track) => Object.assign(track, { isDead: true })) });
  const { failed, reason, agenda } = await playNight(night);
  expect([failed, reason, agenda.unplayed]).toEqual([
    true,
    expect.stringContaining("logged in"),
    night.tracks.slice(0, 5).map((track) => errandOf(track, PLAIN)),
  ]);
});

const followed = (more) => scene({ mode: "follow", ...more });

test.each([0.2, 0.4])("%p s of zeros in loud sound cost a retake", (seconds) =>
  expectGood(followed({ faults: [{ kind: "hole", atSec: 5, seconds }] }), 1),
);

test("an xrun, which leaves no silence, costs a retake without --verify", () =>
  expectGood(followed({ faults: [{ kind: "xrun", atSec: 5, seconds: 0.023 }] }), 1));

test.each([false, true])("a track's own gate is borne out by a second take (dither: %p)", async (dithers) => {
  const { whole } = await expectGood(followed({ habits: { dithers }, shapes: [{ gates: [[4, 0.4]] }] }));
  expect(whole.filter(({ isProved }) => isProved)).toHaveLength(dithers ? 0 : 2);
});

test("a fade into 1.2 s of silence, before a track that opens with 0.4 s of it, is one take of each", async () => {
  const { player } = await expectGood(followed({ shapes: [{ tail: 1.2 }, { lead: 0.4 }] }));
  expect(player.plays).toHaveLength(3);
});

test("zeros over a track's opening give the same recording and log as a track that opens with silence", async () => {
  const own = await playNight(followed({ shapes: [{}, { lead: 0.4 }] }));
  const atSec = own.player.plays[1].frame / RATE;
  const struck = await playNight(followed({ faults: [{ kind: "hole", atSec, seconds: 0.4 }] }));
  expect([struck.events, Bun.hash(struck.audio)]).toEqual([own.events, Bun.hash(own.audio)]);
});

test("zeros over a track's opening cost a retake if an earlier play of it has sound there", async () => {
  const stall = { kind: "stall", atSec: 8, seconds: 2 };
  const { player } = await playNight(scene({ faults: [stall] }));
  const hole = { kind: "hole", atSec: player.plays[1].frame / RATE - 0.05, seconds: 0.45 };
  const { events } = await expectGood(scene({ faults: [stall, hole] }), 1);
  expect(events.filter(({ type }) => type === "retake").map(({ reason }) => reason)).toEqual([
    expect.stringContaining("stood still"),
    expect.stringMatching(/The sound is missing for \d+ ms at 0:00/),
  ]);
});

test("a track that is doubted only after the next was started again is taken before the list ends", async () => {
  const music = { habits: { kind: "files", leadSec: 0.3 }, shapes: [{ fade: 0.1, tail: 1.9 }] };
  const atSec = (await playNight(followed(music))).player.plays[1].frame / RATE + 2.5;
  const { player } = await expectGood(followed({ ...music, faults: [{ kind: "pause", atSec, seconds: 1 }] }), 1);
  expect(player.plays.slice(0, 4).map(({ track }) => track.title)).toEqual(
    [0, 10, 10, 0].map((number) => `Piece ${number}`),
  );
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
  expect(
    [brokenRules(night, played), played.lines.filter((line) => line.startsWith("warn"))],
    story(night, played),
  ).toEqual([[`lost: ${night.tracks[0].title}`], [expect.stringContaining("cannot rewind")]]);
});

test("--verify waits for a slow disk, and proves every track", async () => {
  const { whole, lines } = await expectGood(
    scene({ verify: true, faults: [{ kind: "slow disk", atSec: 10, seconds: 45 }] }),
  );
  expect([whole.map(({ isProved }) => isProved), lines.filter((line) => line.startsWith("warn"))]).toEqual([
    Array(6).fill(true),
    [],
  ]);
});

test("--verify with a player that dithers says so once", async () => {
  const { lines } = await playNight(followed({ verify: true, habits: { dithers: true } }));
  expect(lines.filter((line) => line.startsWith("warn"))).toEqual([
    expect.stringContaining("never gives the same samples twice"),
  ]);
});

test("with --retakes 20, record and slice agree on a track whose sixth take is its first good one", () => {
  const faults = [0, 1, 2, 3, 4].map((take) => ({ kind: "hole", atSec: 6 + 24.7 * take, seconds: 0.1 }));
  return expectGood(
    scene({
      retakes: 20,
      faults,
      pick: (albums) => [Object.assign(albums[0][0], { seconds: 21.1 })],
      habits: { afterTrack: "stop" },
    }),
    1,
  );
});

test("a long silent tail and a spacer are music: no warning, and the player is not idle", async () => {
  const night = followed({ seconds: [21, 22], shapes: [{ tail: 17 }, { fade: 0, tail: 22 }] });
  const { whole, lines, player } = await playNight(night);
  expect([whole.length, player.plays.length, lines.filter((line) => line.startsWith("warn"))]).toEqual([3, 3, []]);
});

test.each([
  ["comes back", [8]],
  ["is replaced at once", [8, 10]],
])("a player that dies and %s is led on", async (_, deaths) => {
  const faults = deaths.map((atSec, index) => ({ kind: "death", atSec, seconds: 3 + 5 * index }));
  await expectGood(scene({ faults }), deaths.length);
});

/** One piece of music in three tracks. The first opens with `lead` seconds of silence. */
function gapless({ lead = 0, ...more }) {
  const night = scene({ pick: (albums) => albums[0].slice(0, 3), shapes: [{ lead }], ...more });
  for (const track of night.tracks) Object.assign(track, { isGapless: true, shape: { lead: track.shape.lead } });
  return night;
}

/** The frames by which each of the night's whole takes begins early or late. */
const startErrors = ({ whole, player }) =>
  whole.map(({ cut }) => Math.min(...player.plays.map(({ frame }) => Math.abs(frame - cut.startFrame))));

test.each(["stall", "pause", "lost sink", "intruder", "xrun"])(
  "after a %s, a gapless album's files still fit end to end",
  async (kind) => {
    const night = gapless({ faults: [{ kind, atSec: 28, seconds: kind === "xrun" ? 0.03 : 1 }] });
    expect(Math.max(...startErrors(await expectGood(night, 1)))).toBeLessThanOrEqual(0.001 * RATE);
  },
);

test("a gapless album that opens with a moment of silence is placed by one more start from rest", async () => {
  const played = await expectGood(gapless({ lead: 0.022, habits: { positionBiasSec: -0.08 } }));
  expect(Math.max(...startErrors(played))).toBeLessThanOrEqual(0.001 * RATE);
  expect(played.events.filter(({ type }) => type === "retake")).toHaveLength(1);
});

test("a length that is cut down to the second does not cost a track its last second of silence", async () => {
  const night = scene({ habits: { lengths: "floored", afterTrack: "stop" }, shapes: [{ fade: 0, tail: 1.2 }] });
  night.tracks[0].seconds = 15.95;
  const { whole } = await expectGood(night);
  expect(audioOf(night.tracks[0]).length / 2 - (whole[0].cut.endFrame - whole[0].cut.startFrame)).toBeLessThan(RATE);
});
