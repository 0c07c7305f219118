// The event log that record would write of a synthetic recording, under each way that players report their position.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { seeded } from "./signals.ts";
import { EPOCH } from "./synthetic.ts";

/** From the seconds into the track, and into the recording. */
export const POSITIONS = {
  exact: (at, _, random) => at + random.between(-0.007, 0.007),
  coarse: (at, _, random) => at - random.between(0, 0.1),
  stepped: (at, now) => at - (now % 0.9),
  seconds: (at) => Math.floor(at),
  none: () => 0,
};

export const spotifyTrack = ({ id, title, number, lengthMs, album = "Album", artists = ["First Artist"] }) => ({
  trackId: id.includes("/") ? id : `/com/spotify/track/${id}`,
  title,
  artists,
  album,
  trackNumber: number,
  lengthUs: lengthMs * 1000,
});

/**
 * A play may have a `pause` or a `loss`, each as [at, span] in seconds. `announce` gives the metadata of a play, as a
 * list of [delay in seconds, track]. `more` holds further events.
 */
export function eventsOf(
  recording,
  { position = "exact", aheadSec = 0.1, announce = (play) => [[0, spotifyTrack(play)]], more = [] } = {},
) {
  const { rate, plays, frames, driftPpm } = recording;
  const random = seeded(frames);
  const events = [...more];
  const note = (sec, type, fields) => events.push({ type, frame: Math.max(0, Math.round(sec * rate)), ...fields });
  for (const [index, { id, atSec: driftedSec, play }] of recording.announcements.entries()) {
    const atSec = driftedSec / (1 + driftPpm / 1e6);
    const said = play === undefined ? [[0, { trackId: id, title: "Advertisement" }]] : announce(plays[play], play);
    for (const [delaySec, track] of said) note(atSec + delaySec, "metadata", { track });
    if (index === 0) note(atSec, "status", { status: "Playing" });
  }
  for (const frame of recording.unlogged) {
    note(frame / rate - 1, "metadata", {
      track: { trackId: `/known/${frame}`, title: "Known", lengthUs: 200_123_000 },
    });
    note(frame / rate + 5, "skip", { reason: "the library has it" });
  }
  for (const { start, pause } of plays.filter((play) => play.pause)) {
    note(start / rate + pause[0] - aheadSec, "status", { status: "Paused" });
    note(start / rate + pause[0] + pause[1] - aheadSec, "status", { status: "Playing" });
  }
  for (let now = random.next(); now * rate < frames; now += random.between(0.999, 1.004)) {
    const play = plays.find(({ start, end }) => start <= (now + aheadSec) * rate && (now + aheadSec) * rate < end);
    if (!play) continue;
    const { pause = [Infinity, 0], loss = [Infinity, 0] } = play;
    const heard = now + aheadSec - play.start / rate;
    if (heard > pause[0] && heard < pause[0] + pause[1]) continue;
    const at = heard - (heard > pause[0] ? pause[1] : 0) + (heard > loss[0] ? loss[1] : 0);
    note(now, "position", { positionUs: Math.max(0, Math.round(1e6 * POSITIONS[position](at, now, random))) });
  }
  if (plays.at(-1).end < frames - rate) note(plays.at(-1).end / rate - aheadSec, "status", { status: "Stopped" });
  note(frames / rate, "end", { reason: "the duration is over", failed: false });
  return events.sort((a, b) => a.frame - b.frame);
}

export function writeEventLog(folder, recording, options, startUnixSec = EPOCH) {
  const header = {
    type: "session",
    version: 1,
    startUnixSec,
    rate: recording.rate,
    player: "spotify",
    sink: "SpotifySink",
  };
  writeFileSync(
    join(folder, "session_events.jsonl"),
    [header, ...eventsOf(recording, options)].map((line) => `${JSON.stringify(line)}\n`).join(""),
  );
}
