// Two simpler ways to cut, for comparison. Each gives an id, a start and an end for every file that it would write.
/** Both leave out a track whose logged span is this far from its length, as srs does. */
const MAX_SPAN_ERROR_SEC = 2.5;
const WINDOW_SEC = 0.01;
const RADIUS_SEC = 10;
const VALLEY_POWER = 10 ** (-50 / 10);
const MAX_PAIR_ERROR_SEC = 1;

function plausiblePlays(recording) {
  const announced = recording.announcements.toSorted((a, b) => a.atSec - b.atSec);
  return announced.flatMap(({ id, atSec }, index) => {
    const lengthSec = recording.plays.find((play) => play.id === id)?.lengthMs / 1000;
    const nextSec = announced[index + 1]?.atSec ?? atSec + lengthSec;
    return Math.abs(nextSec - atSec - lengthSec) <= MAX_SPAN_ERROR_SEC ? [{ id, atSec, nextSec, lengthSec }] : [];
  });
}

const inFrames = ({ rate }, id, startSec, endSec) => ({
  id,
  startFrame: Math.round(startSec * rate),
  endFrame: Math.round(endSec * rate),
});

export const atTimestamps = (recording) =>
  plausiblePlays(recording).map(({ id, atSec, nextSec }) => inFrames(recording, id, atSec, nextSec));

/** The times of the quiet windows near a moment. */
function valleysNear(audio, rate, atSec) {
  const size = 2 * Math.round(WINDOW_SEC * rate);
  const valleys = [];
  for (let sec = Math.max(0, atSec - RADIUS_SEC); sec < atSec + RADIUS_SEC; sec += WINDOW_SEC) {
    const window = audio.subarray(2 * Math.round(sec * rate)).subarray(0, size);
    const power = window.reduce((total, sample) => total + sample * sample, 0) / size;
    if (window.length === size && power < VALLEY_POWER) valleys.push({ sec, db: 10 * Math.log10(power + 1e-12) });
  }
  return valleys;
}

/** Each track alone: the two valleys whose spacing best fits its length and, of equal pairs, the deepest. */
export function atValleyPairs(recording, audio) {
  return plausiblePlays(recording).flatMap(({ id, atSec, lengthSec }) => {
    const ends = valleysNear(audio, recording.rate, atSec + lengthSec);
    let best = { cost: Infinity };
    for (const start of valleysNear(audio, recording.rate, atSec)) {
      for (const end of ends) {
        const errorSec = Math.abs(end.sec - start.sec - lengthSec);
        const cost = 1000 * Math.round(errorSec / WINDOW_SEC) + start.db + end.db;
        if (errorSec <= MAX_PAIR_ERROR_SEC && cost < best.cost) best = { cost, start, end };
      }
    }
    return best.start ? [inFrames(recording, id, best.start.sec, best.end.sec)] : [];
  });
}
