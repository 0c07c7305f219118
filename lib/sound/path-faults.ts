// What in the sound server would alter the audio between the player and the capture.
import type { Fault } from "../recording/events.ts";
import { streamName } from "./player-streams.ts";
import { type Device, FULL_VOLUME, isPipeWire, rateOf, type ServerInfo, type Stream } from "./server.ts";
import { sinkRate } from "./sink.ts";

export const PATH_FAULTS = ["volume", "muted", "resampled", "intruder"] as const satisfies Fault[];
/** Each fault that is present, with its message. */
export type PathFaults = Partial<Record<(typeof PATH_FAULTS)[number], string>>;

export interface AudioPath {
  info: ServerInfo;
  captureRate: number;
  sink?: Device;
  monitor?: Device;
  playerStreams: Stream[];
  /** Those of other programs, in the sink. */
  otherStreams: Stream[];
  playerVolume?: number;
}

function resampling({ info, captureRate, sink, playerStreams }: AudioPath): string | undefined {
  const streamRate = playerStreams
    .map((stream) => rateOf(stream.sample_specification))
    .find((rate) => rate && rate !== captureRate);
  if (streamRate)
    return `The player's ${streamRate} Hz stream is resampled to ${captureRate} Hz. Record with --rate ${streamRate}.`;
  if (!sink) return undefined;
  const isUnforced = isPipeWire(info) && !sink.properties["node.force-rate"];
  const graphRate = isUnforced ? rateOf(info.default_sample_specification) : sinkRate(sink);
  if (graphRate === captureRate) return undefined;
  return `The audio is resampled: the sink ${sink.name} runs at ${graphRate} Hz. Make it with node.force-rate=${captureRate}, or let record make it.`;
}

export function findPathFaults(path: AudioPath): PathFaults {
  const faults: PathFaults = { resampled: resampling(path) };
  const stages: [string, Device | Stream | undefined][] = [
    ["The sink's monitor", path.monitor],
    ["The sink", path.sink],
    ...path.playerStreams.map((stream): [string, Stream] => ["The player's stream", stream]),
  ];
  const atVolume = (what: string, share: number): string =>
    `${what} is at ${Math.round(share * 100)}% volume. Set it to 100%.`;
  for (const [what, stage] of stages) {
    const level = Object.values(stage?.volume ?? {}).find(({ value }) => value !== FULL_VOLUME);
    if (level) faults.volume = atVolume(what, level.value / FULL_VOLUME);
    if (stage?.mute) faults.muted = `${what} is muted. Unmute it.`;
  }
  if (path.playerVolume !== undefined && Math.abs(path.playerVolume - 1) > 0.001)
    faults.volume = atVolume("The player", path.playerVolume);
  const intruder = path.otherStreams.find((stream) => !stream.corked && !stream.mute);
  if (intruder)
    faults.intruder = `Another program (${streamName(intruder)}) is playing into the sink. Move it to another output.`;
  return faults;
}
