// Runs lib/cut over a recording, with no files.

import { findCuts } from "../../lib/cut/cuts.ts";
import { measureEnvelopes, msAtFrame } from "../../lib/cut/envelope.ts";
import { inspect } from "../../lib/cut/inspect.ts";
import { meterBlock, newMeter } from "../../lib/encode/meter.ts";
import { findPlays } from "../../lib/plays/plays.ts";
import { STEP_FRAMES } from "../../lib/plays/silences.ts";

export function envelopesOf(audio, rate) {
  const totalMs = msAtFrame(audio.length / 2, rate);
  const envelopes = { levels: new Int8Array(totalMs), treble: new Int8Array(totalMs) };
  measureEnvelopes([{ samples: audio }], { rate, channels: 2 }, 0, envelopes);
  return envelopes;
}

/** A verdict for each announcement, in order of time, with its id. */
export function cutInMemory(recording, audio = recording.render(), envelopes = envelopesOf(audio, recording.rate)) {
  const { rate, frames } = recording;
  const events = recording.announcements
    .toSorted((a, b) => a.atSec - b.atSec)
    .filter(({ atSec }) => atSec * rate < frames)
    .flatMap(({ id, atSec }) => [
      { type: "status", frame: Math.round(atSec * rate), status: "Stopped" },
      { type: "metadata", frame: Math.round(atSec * rate), track: { trackId: id } },
      { type: "status", frame: Math.round(atSec * rate), status: "Playing" },
    ]);
  const plays = findPlays(events, rate, frames).map((play) => ({
    ...play,
    lengthMs: recording.plays.find(({ id }) => id === play.track.trackId)?.lengthMs,
  }));
  const energies = (start, end) =>
    Float64Array.from(
      { length: end - start },
      (_, at) => audio[2 * (start + at)] ** 2 + audio[2 * (start + at) + 1] ** 2,
    );
  return findCuts(plays, envelopes, { rate, frames, energies, findSame: () => undefined }, 10_000).map(
    ({ cut, problem }, index) => {
      const id = plays[index].track.trackId;
      if (!cut || problem) return { id, ...cut, problem };
      const meter = newMeter(cut.endFrame - cut.startFrame);
      meterBlock(meter, audio.subarray(2 * cut.startFrame, 2 * cut.endFrame), 2);
      return { id, ...cut, ...inspect(meter.stepPeaks, STEP_FRAMES / rate, cut.surroundings) };
    },
  );
}

export const deliveredOf = (verdicts) => verdicts.filter(({ problem }) => !problem);
