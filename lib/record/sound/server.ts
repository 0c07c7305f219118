// The sound server, through pactl: one code path for PipeWire and PulseAudio.

import * as v from "valibot";
import { causeOf, UserError } from "../../system/errors.ts";
import { log } from "../../system/terminal.ts";
import { findTool, runTool, startTool } from "./tools.ts";

export const FULL_VOLUME = 65_536;
const MOVE = { tries: 3, ms: 80 };

const index = v.nullish(v.pipe(v.union([v.number(), v.string()]), v.transform(Number)));
const properties = v.optional(v.record(v.string(), v.string()), {});
const level = {
  mute: v.boolean(),
  volume: v.fallback(v.record(v.string(), v.object({ value: v.number() })), {}),
  sample_specification: v.string(),
  properties,
};
const DeviceSchema = v.object({
  index: v.number(),
  name: v.string(),
  description: v.nullish(v.string()),
  owner_module: index,
  ...level,
});
const StreamSchema = v.object({ index: v.number(), client: index, sink: v.number(), corked: v.boolean(), ...level });
const ClientSchema = v.object({ index: v.number(), properties });
const InfoSchema = v.object({
  server_name: v.string(),
  server_version: v.nullish(v.string()),
  default_sink_name: v.nullish(v.string()),
  default_sample_specification: v.string(),
});

export type Device = v.InferOutput<typeof DeviceSchema>;
/** `ownProperties` leave out those of its client. */
export type Stream = v.InferOutput<typeof StreamSchema> & { ownProperties?: Record<string, string> };
export type ServerInfo = v.InferOutput<typeof InfoSchema>;

export const pactl = (...args: string[]): Promise<string> => runTool("pactl", args);

async function query<S extends v.GenericSchema>(schema: S, ...args: string[]): Promise<v.InferOutput<S>> {
  return v.parse(schema, JSON.parse(await pactl("--format=json", ...args)));
}

export async function serverInfo(): Promise<ServerInfo> {
  findTool("pactl");
  return query(InfoSchema, "info").catch((error: Error) => {
    if (error.message.includes("unrecognized option"))
      throw new UserError("pactl is too old. Install version 16 or later.");
    throw new UserError(
      `No sound server answers (${error.message}). Start PipeWire with pipewire-pulse, or PulseAudio, as this user.`,
    );
  });
}

export const isPipeWire = (info: ServerInfo): boolean => info.server_name.includes("PipeWire");
export const listSinks = (): Promise<Device[]> => query(v.array(DeviceSchema), "list", "sinks");
export const listSources = (): Promise<Device[]> => query(v.array(DeviceSchema), "list", "sources");

const listBareStreams = (): Promise<Stream[]> => query(v.array(StreamSchema), "list", "sink-inputs");

/** Each with its client's properties under its own: a native stream may have no name but its client's. */
export async function listStreams(): Promise<Stream[]> {
  const [streams, clients] = await Promise.all([listBareStreams(), query(v.array(ClientSchema), "list", "clients")]);
  return streams.map((stream) => {
    const client = clients.find((candidate) => candidate.index === stream.client);
    return { ...stream, ownProperties: stream.properties, properties: { ...client?.properties, ...stream.properties } };
  });
}

/** PipeWire confirms a move before it makes it, and on a busy machine drops it when pactl leaves. So it is seen through. */
export async function moveStream({ index, sink }: Stream, sinkName: string): Promise<void> {
  const hasLeft = async (): Promise<boolean> =>
    (await listBareStreams()).every((stream) => stream.index !== index || stream.sink !== sink);
  try {
    for (let tries = 0; tries < MOVE.tries; tries++) {
      await pactl("move-sink-input", String(index), sinkName);
      if (await hasLeft()) return;
      await Bun.sleep(MOVE.ms);
      if (await hasLeft()) return;
    }
  } catch (error) {
    log.debug(`Moving a stream: ${causeOf(error)}`);
  }
}

/** The rate in a specification such as `s16le 2ch 44100Hz`. */
export function rateOf(specification: string): number {
  return Number(/(\d+)Hz/.exec(specification)?.[1] ?? 0);
}

/** Calls back whenever a sink, source or stream changes, and once the subscription ends. Returns its stop. */
export function watchServer(onChange: () => void, onEnd: () => void): () => void {
  const child = startTool("pactl", ["subscribe"]);
  // Our own pactl calls come and go as clients, so those events must not count.
  child.stdout.on(
    "data",
    (chunk: Buffer) => /on (sink|sink-input|source|server) #/.test(chunk.toString()) && onChange(),
  );
  child.on("close", onEnd);
  return () => {
    child.off("close", onEnd);
    child.kill("SIGKILL");
  };
}
