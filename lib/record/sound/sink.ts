import { closeSync, openSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runtimeFolder } from "../../system/environment.ts";
import { causeOf, UserError } from "../../system/errors.ts";
import { tryLock, type Unlock } from "../../system/lock.ts";
import { type Device, FULL_VOLUME, isPipeWire, listSinks, pactl, rateOf, serverInfo } from "./server.ts";

/** Marks the sinks that we make, so that one left by a killed run is known as ours. */
const OWNED = "record-slice.owned";

/** At srs's 8192, native clients with small buffers play in bursts. */
export const DEFAULT_QUANTUM = 1024;

export interface SinkSpec {
  name: string;
  rate: number;
  quantum: number;
}

export const isOurs = (sink: Device): boolean => sink.properties[OWNED] === "true";
export const sinkRate = (sink: Device): number =>
  Number(sink.properties["node.force-rate"]) || rateOf(sink.sample_specification);

export async function findSink(name: string): Promise<Device | undefined> {
  return (await listSinks()).find((sink) => sink.name === name);
}

export function lockSink(name: string): Unlock {
  const path = join(runtimeFolder() ?? tmpdir(), `record-slice-${process.getuid?.()}-${name}.lock`);
  closeSync(openSync(path, "a", 0o600));
  const unlock = tryLock(path);
  if (unlock) return unlock;
  throw new UserError(`The sink ${name} is in use by another record. Stop that one, or name another sink with --sink.`);
}

async function makeSink({ name, rate, quantum }: SinkSpec): Promise<Device> {
  const info = await serverInfo();
  const defaultBefore = info.default_sink_name;
  // Without priority the sink is chosen neither as the default nor as the clock of unrelated clients.
  const properties = `node.force-rate=${rate} node.force-quantum=${quantum} priority.session=0 priority.driver=0 ${OWNED}=true`;
  const format = [`sink_name=${name}`, "format=float32le", `rate=${rate}`, "channels=2"];
  // PulseAudio starts a stream by rewriting audio that the capture has already taken, which loses the opening.
  if (!isPipeWire(info)) format.push("norewinds=1");
  await pactl(
    "load-module",
    "module-null-sink",
    ...format,
    `sink_properties='${properties} device.description=${name}'`,
  ).catch((error) => {
    throw new UserError(`The sound server would not make the sink ${name} (${causeOf(error)}). Run record doctor.`);
  });
  const sink = await findSink(name);
  if (!sink)
    throw new UserError(`The sink ${name} was made but does not appear. Is the session manager (WirePlumber) running?`);
  // The session manager restores the volume that a sink of this name last had.
  if (sink.mute) await pactl("set-sink-mute", name, "0");
  if (Object.values(sink.volume).some(({ value }) => value !== FULL_VOLUME))
    await pactl("set-sink-volume", name, "100%");
  // Some desktops switch to every new sink.
  const isReal = defaultBefore && defaultBefore !== name && (await findSink(defaultBefore));
  if (isReal && (await serverInfo()).default_sink_name === name) await pactl("set-default-sink", defaultBefore);
  return sink;
}

/** The sink of that name, made if there is none. One of ours with other settings is made anew. Hold its lock. */
export async function ensureSink(spec: SinkSpec): Promise<Device> {
  const sink = await findSink(spec.name);
  if (!sink) return makeSink(spec);
  const fits = sinkRate(sink) === spec.rate && sink.properties["node.force-quantum"] === String(spec.quantum);
  if (fits || !isOurs(sink)) return sink;
  await removeSinkIfOurs(spec.name);
  return makeSink(spec);
}

export async function removeSinkIfOurs(name: string): Promise<void> {
  // Looked up now: after a restart of the server, a remembered module number would be someone else's.
  const sink = await findSink(name);
  if (sink && isOurs(sink)) await pactl("unload-module", String(sink.owner_module));
}

export const spareOf = (name: string): string => `${name}.others`;

/**
 * When the last real output goes, the session manager sends every program to a virtual one. This sink outranks ours and
 * no real one, so that they go here, and back when an output returns.
 */
export async function makeSpareSink(name: string): Promise<void> {
  const properties = `priority.session=1 priority.driver=0 ${OWNED}=true device.description=${spareOf(name)}`;
  await pactl("load-module", "module-null-sink", `sink_name=${spareOf(name)}`, `sink_properties='${properties}'`);
}
