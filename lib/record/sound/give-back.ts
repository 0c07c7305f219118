// Undoes the routing. The session manager remembers a move for the player, or for all music players, until the next one.

import * as v from "valibot";
import { listSinks, listStreams, moveStream, type Stream } from "./server.ts";
import { spareOf } from "./sink.ts";
import { hasTool, runTool, startTool } from "./tools.ts";

/** A stream's sink is remembered under the first of these that it has. From 0.5.15, WirePlumber passes over a music role. */
const MEMORY_KEYS = ["media.role", "application.id", "application.name", "media.name", "node.name"];
/** The session manager takes note of a move within this time. */
const NOTE_MS = 200;
const DECOY_TRIES = 20;

/** Where the player's first stream was found, and the properties under which that is remembered. */
export const HomeSchema = v.object({ sinkName: v.string(), properties: v.record(v.string(), v.string()) });
export type Home = v.InferOutput<typeof HomeSchema>;

export const homeOf = ({ ownProperties = {} }: Stream, sinkName: string): Home => ({
  sinkName,
  properties: Object.fromEntries(Object.entries(ownProperties).filter(([key]) => MEMORY_KEYS.includes(key))),
});

/** For a player that has no stream left to move: a silent one in its name is moved in its place. */
async function moveDecoy(own: Home["properties"], sinkName: string): Promise<void> {
  const known = MEMORY_KEYS.filter((key) => own[key] && own[key] !== "(null)");
  // pacat always names its application. Spotify's stream has no such name, and so is remembered as `audio-src`.
  const isNameless = !known.includes("application.name") && hasTool("pw-cat");
  const raw = isNameless && (await runTool("pw-cat", ["--help"]).catch(() => "")).includes("--raw") ? ["--raw"] : [];
  // pactl spells the role in lower case, and PipeWire does not.
  const native: Record<string, string> = own["media.role"] === "music" ? { ...own, "media.role": "Music" } : own;
  const properties = JSON.stringify(Object.fromEntries(MEMORY_KEYS.map((key) => [key, native[key] ?? null])));
  const decoy = isNameless
    ? startTool("pw-cat", ["--playback", ...raw, `--properties=${properties}`, "-"])
    : startTool(
        "pacat",
        known.map((key) => `--property=${key}=${own[key]}`),
      );
  const isDecoy = (stream: Stream): boolean =>
    stream.properties["application.process.id"] === String(decoy.pid) && stream.sink < 0xffffffff;
  try {
    for (let tries = 0; tries < DECOY_TRIES; tries++) {
      await Bun.sleep(NOTE_MS / 4);
      const stream = (await listStreams()).find(isDecoy);
      if (!stream) continue;
      await moveStream(stream, sinkName);
      return await Bun.sleep(NOTE_MS);
    }
  } finally {
    decoy.kill("SIGKILL");
  }
}

export async function giveBack(
  name: string,
  home: Home | undefined,
  isPlayers: (stream: Stream) => boolean,
): Promise<void> {
  const [sinks, streams] = await Promise.all([listSinks(), listStreams()]);
  const streamsIn = (sinkName: string): Stream[] =>
    streams.filter(({ sink }) => sink === sinks.find((one) => one.name === sinkName)?.index);
  // A move to the default sink also makes the session manager forget.
  for (const stream of streamsIn(spareOf(name))) await moveStream(stream, "@DEFAULT_SINK@");
  if (!home) return;
  const sinkName = sinks.some((sink) => sink.name === home.sinkName) ? home.sinkName : "@DEFAULT_SINK@";
  const own = streamsIn(name).filter(isPlayers);
  for (const stream of own) await moveStream(stream, sinkName);
  if (own.length === 0) await moveDecoy(home.properties, sinkName);
}
