// What in the sound server would alter the audio between the player and the capture.
import type { Fault } from "../../recording/events.ts";
import { streamName } from "./player-streams.ts";
import { type Device, FULL_VOLUME, isPipeWire, rateOf, type ServerInfo, type Stream } from "./server.ts";
import { sinkRate } from "./sink.ts";

export const PATH_FAULTS = ["volume", "muted", "resampled", "intruder", "diverted"] as const satisfies Fault[];
/** Each fault that is present, with its message. */
export type PathFaults = Partial<Record<(typeof PATH_FAULTS)[number], string>>;

export interface AudioPath {
  info: ServerInfo;
  captureRate: number;
  sink?: Device;
  monitor?: Device;
  playerStreams: Stream[];
  /** PipeWire's `clock.force-rate`, which beats the sink's own. */
  forcedRate?: number;
  /** While it is playing. */
  playerVolume?: number;
}

function resampling({ info, captureRate, sink, playerStreams, forcedRate }: AudioPath): string | undefined {
  if (forcedRate && forcedRate !== captureRate)
    return `The audio is resampled: PipeWire's clock.force-rate holds every sink at ${forcedRate} Hz. Lift it with: pw-metadata -n settings 0 clock.force-rate 0`;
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
    // A stream shows a volume of zero until it has run.
    const isUnknown = (value: number): boolean =>
      value === 0 && stage !== undefined && "corked" in stage && stage.corked;
    const level = Object.values(stage?.volume ?? {}).find(({ value }) => value !== FULL_VOLUME && !isUnknown(value));
    if (level) faults.volume = atVolume(what, level.value / FULL_VOLUME);
    if (stage?.mute) faults.muted = `${what} is muted. Unmute it.`;
  }
  // Many players say 0 when they have no volume to tell. A true 0 shows as silence.
  if (path.playerVolume && path.playerVolume > 0 && Math.abs(path.playerVolume - 1) > 0.001)
    faults.volume = atVolume("The player", path.playerVolume);
  return faults;
}

export const intruderMessage = (stream: Stream): string =>
  `Another program (${streamName(stream)}) played into the sink. Send it to another output.`;

/** For a stream that will not stay in the sink, and is found in `other`. */
export function divertedMessage(other: Device | undefined): string {
  const name = other?.name ?? "";
  if (/(easy|pulse)_?effects/i.test(name))
    return 'EasyEffects takes the player\'s stream back from the sink. Tick "Exclude" for the player there, or turn off "Process All Output Streams".';
  const program = /jamesdsp/i.test(name) ? "JamesDSP" : "Another program";
  return `${program} takes the player's stream back from the sink, to ${name || "another one"}. Put the player on that program's list of excluded applications, or quit it.`;
}
