import { expect, test } from "bun:test";
import { frameClock } from "../../lib/record/sound/frame-clock.ts";
import { RATE, seeded } from "../support/signals.ts";

const CHUNK_MS = 100;
const CHUNK_FRAMES = 4410;

/** Feeds chunks that are ready at these times and arrive up to 40 ms later. Returns the losses. */
function feed(clock, readyMs) {
  const random = seeded(1);
  return readyMs.flatMap((ms) => clock.arrived(CHUNK_FRAMES, ms + random.between(0, 40)) ?? []);
}
const steady = (count, stretch = 1) => Array.from({ length: count }, (_, index) => (index + 1) * CHUNK_MS * stretch);

test.each([0.999, 1.001])("after an hour at %p times the nominal rate, an event is placed within 25 ms", (stretch) => {
  const [clock, times] = [frameClock(RATE), steady(36_000, stretch)];
  expect(feed(clock, times)).toEqual([]);
  expect(Math.abs(clock.frameAt(times.at(-1)) - times.length * CHUNK_FRAMES)).toBeLessThan(0.025 * RATE);
});

test("audio that is late and then comes in a burst is no loss", () => {
  expect(
    feed(
      frameClock(RATE),
      steady(100).map((ms) => (ms > 3000 && ms < 6000 ? 6000 : ms)),
    ),
  ).toEqual([]);
});

test("audio that never comes is one loss, at its place", () => {
  const [loss, ...others] = feed(
    frameClock(RATE),
    steady(100).map((ms) => (ms > 3000 ? ms + 2000 : ms)),
  );
  expect([loss.frame, others]).toEqual([3 * RATE, []]);
  expect(loss.lostSec).toBeCloseTo(2, 1);
});
