// Whether a file holds a take's music, by its length and its course of loudness.

import { expect, test } from "bun:test";
import { courseMeter, sharedPart } from "../../lib/slice/encode/course.ts";
import { concat, part, RATE, silence, song } from "../support/signals.ts";

function courseOf(audio) {
  const meter = courseMeter(RATE);
  for (let at = 0; at < audio.length; at += 2) meter.add((audio[at] + audio[at + 1]) / 2);
  return meter.course;
}

const take = song(1, 20);
const holds = (audio) => sharedPart(courseOf(take), courseOf(audio)) === 1;

test.each([
  ["at another level", take.map((sample) => sample / 5), true],
  ["with other silences around it", concat(silence(4), take, silence(7)), true],
  ["without its first tenth of a second", part(take, 0.1), true],
  ["that breaks off", part(take, 0, 15), false],
  ["with other music after it", concat(take, song(2, 5)), false],
  ["with a second of silence in it", concat(part(take, 0, 9), silence(1), part(take, 10)), false],
  ["that is silent", silence(20), false],
])("a file %s", (_, audio, expected) => expect(holds(audio)).toBe(expected));

test("no other piece of the same kind and length passes", () => {
  expect([2, 3, 4, 5, 6, 7, 8, 9, 98, 195].filter((seed) => holds(song(seed, 20)))).toEqual([]);
});
