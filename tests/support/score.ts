// Measures cuts against a recording's truth.
const TOLERANCE_MS = 25;
const AUDIBLE_POWER = 1e-6;

function audibleMs(audio, rate, a, b) {
  const step = Math.floor(rate / 1000);
  let count = 0;
  for (let frame = Math.max(0, Math.min(a, b)); frame + step <= Math.max(a, b); frame += step) {
    const energy = audio.subarray(2 * frame, 2 * (frame + step)).reduce((sum, sample) => sum + sample * sample, 0);
    if (energy / (2 * step) > AUDIBLE_POWER) count++;
  }
  return count;
}

/** At most 25 ms of sound over -60 dBFS is lost or gained, and the length is right within a second. */
export function isClean(audio, rate, play, { startFrame, endFrame }) {
  const wrongMs = audibleMs(audio, rate, play.start, startFrame) + audibleMs(audio, rate, play.end, endFrame);
  return wrongMs <= TOLERANCE_MS && Math.abs(endFrame - startFrame - (play.end - play.start)) <= rate;
}

/** `delivered` holds an id, a start and an end for each file. Gives clean, flawed, missed, false or refused by id. */
export function score(recording, audio, delivered) {
  const verdicts = new Map();
  for (const [id, plays] of Map.groupBy(recording.plays, (play) => play.id)) {
    const whole = plays.filter((play) => play.isWhole);
    const cut = delivered.find((file) => file.id === id);
    if (!cut) verdicts.set(id, whole.length > 0 ? "missed" : "refused");
    else if (whole.length === 0) verdicts.set(id, "false");
    else verdicts.set(id, whole.some((play) => isClean(audio, recording.rate, play, cut)) ? "clean" : "flawed");
  }
  return verdicts;
}
