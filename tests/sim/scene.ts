// A night that shows one habit or one mishap.

import { expect } from "bun:test";
import { countTracks } from "../../lib/cut/survey.ts";
import { PLAIN } from "./habits.ts";
import { drawCatalogue } from "./music.ts";
import { brokenRules, playNight, story } from "./night.ts";

const ORDINARY = { head: 0, fade: 1, tail: 0.3, gates: [] };

/** Three albums of ordinary tracks. `pick` chooses those that are wanted. */
export function scene({ habits, shapes = [], pick = (albums) => albums.map(([first]) => first), seconds, ...more }) {
  const albums = drawCatalogue(1, 3, seconds).map((album) =>
    album.map((track) => ({ ...track, isGapless: false, loopSec: undefined, shape: ORDINARY })),
  );
  const tracks = pick(albums);
  for (const [index, shape] of shapes.entries()) tracks[index].shape = { ...ORDINARY, ...shape };
  return { seed: 1, mode: "want", albums, tracks, habits: { ...PLAIN, ...habits }, ...more };
}

export const followed = (more) => scene({ mode: "follow", ...more });

/** The night keeps every rule. */
export async function expectGood(night, { retaken = 0, mended = 0 } = {}) {
  const played = await playNight(night);
  const counts = { whole: night.tracks.length, retaken, mended, missing: 0 };
  expect([brokenRules(night, played), countTracks(played.takes)], story(night, played)).toEqual([[], counts]);
  return played;
}

/** Every track has its exact file, however many hearings that took. */
export async function expectExact(night) {
  const played = await playNight(night);
  expect(brokenRules(night, played), story(night, played)).toEqual([]);
  return played;
}

export const warningsOf = ({ lines }) => lines.filter((line) => line.startsWith("warn"));

/** When the track's first long run begins, on a night without faults. */
export async function takeSec(night, index = 0) {
  const { whole, rate } = await playNight({ ...night, faults: [] });
  return whole.find(({ track }) => track.title === night.tracks[index].title).cut.startFrame / rate;
}
