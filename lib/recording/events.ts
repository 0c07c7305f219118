// The event log: one JSON object a line. docs/formats.md describes it.

import * as v from "valibot";
import { orNothing, UserError } from "../system/errors.ts";
import { PlayerTrackSchema } from "../track/announced.ts";
import { CAUSES, FLAW_NAMES } from "../track/impairments.ts";

export const EVENTS_VERSION = 1;

const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const frame = count;

const FAULTS = ["silent", "muted", "starved", "intruder", "diverted", "unheard", ...FLAW_NAMES] as const;
export type Fault = (typeof FAULTS)[number];

const HeaderSchema = v.object({
  type: v.literal("session"),
  version: v.number(),
  startUnixSec: v.number(),
  rate: v.pipe(count, v.minValue(1)),
  player: v.string(),
  sink: v.string(),
});

const SpanSchema = v.pipe(
  v.object({ startFrame: frame, endFrame: frame }),
  v.check(({ startFrame, endFrame }) => startFrame < endFrame),
);
const TakeSchema = v.object({
  type: v.literal("take"),
  frame,
  track: PlayerTrackSchema,
  spans: v.pipe(v.array(SpanSchema), v.minLength(1)),
  shown: v.object({ startCount: count, hearingCount: count, heardTwiceFrames: count, isVerified: v.boolean() }),
  /** From the take's beginning. */
  mendFrames: v.array(frame),
  retakeCount: count,
  flaws: v.array(v.object({ flaw: v.picklist(FLAW_NAMES), message: v.string() })),
});

const EventSchema = v.variant("type", [
  v.object({ type: v.literal("metadata"), frame, track: PlayerTrackSchema, isTimestamp: v.optional(v.boolean()) }),
  v.object({ type: v.literal("status"), frame, status: v.picklist(["Playing", "Paused", "Stopped"]) }),
  v.object({ type: v.literal("quit"), frame }),
  v.object({ type: v.literal("position"), frame, positionUs: count, isTick: v.optional(v.boolean()) }),
  v.object({ type: v.literal("seek"), frame, positionUs: count }),
  v.object({ type: v.literal("volume"), frame, volume: v.number() }),
  v.object({ type: v.literal("fault"), frame, fault: v.picklist(FAULTS), active: v.boolean(), message: v.string() }),
  v.object({ type: v.literal("hole"), frame, endFrame: frame, cause: v.string() }),
  v.object({ type: v.literal("skip"), frame, reason: v.string() }),
  v.object({ type: v.literal("stray"), frame, endFrame: frame }),
  v.object({ type: v.literal("xrun"), frame, endFrame: frame }),
  v.object({ type: v.literal("silence"), frame, endFrame: frame, isHole: v.boolean() }),
  v.object({ type: v.literal("retake"), frame, playFrame: frame, title: v.string(), reason: v.string() }),
  v.object({ type: v.literal("restart"), frame }),
  v.object({ type: v.literal("comparison"), frame, playFrames: v.tuple([frame, frame]), isSame: v.boolean() }),
  v.object({ type: v.literal("lead"), frame }),
  v.object({ type: v.literal("follow"), frame }),
  v.object({ type: v.literal("begin"), frame, track: PlayerTrackSchema }),
  TakeSchema,
  v.object({ type: v.literal("give-up"), frame, cause: v.picklist(CAUSES), reason: v.string() }),
  v.object({ type: v.literal("end"), frame, reason: v.string(), failed: v.boolean() }),
]);

export type EventsHeader = v.InferOutput<typeof HeaderSchema>;
export type RecordingEvent = v.InferOutput<typeof EventSchema>;
export type EventOf<Type extends RecordingEvent["type"]> = Extract<RecordingEvent, { type: Type }>;
export type Status = EventOf<"status">["status"];

const parseLine = (line: string): unknown => orNothing(() => JSON.parse(line));

export interface EventLog {
  header: EventsHeader;
  events: RecordingEvent[];
  warnings: string[];
}

export function parseEventLog(content: string, path: string): EventLog {
  const [first = "", ...lines] = content.split("\n").filter((line) => line.trim() !== "");
  const opening = parseLine(first);
  if (v.is(v.object({ version: v.pipe(v.number(), v.gtValue(EVENTS_VERSION)) }), opening)) {
    throw new UserError(`The event log ${path} has version ${opening.version}, from a newer record. Update slice.`);
  }
  if (!v.is(HeaderSchema, opening)) {
    throw new UserError(`${path} does not begin as an event log does. Move it away to slice from the timestamps.`);
  }
  const parsed = lines.map((line) => v.safeParse(EventSchema, parseLine(line)));
  const events = parsed.flatMap((result) => (result.success ? [result.output] : []));
  // A crash tears the last line; that needs no word.
  const damaged = parsed.slice(0, -1).filter((result) => !result.success).length;
  const warnings = damaged > 0 ? [`Ignored ${damaged} unreadable line(s) in ${path}.`] : [];
  if (content.includes("\ufffd"))
    warnings.push(`${path} is not all UTF-8, so some names are garbled. Save it as UTF-8.`);
  // A fault is dated back to when it may have begun, which can be before its last spell ended. Sorting must not swap the two.
  const lastFrames = new Map<Fault, number>();
  for (const event of events.filter((one) => one.type === "fault")) {
    event.frame = Math.max(event.frame, lastFrames.get(event.fault) ?? 0);
    lastFrames.set(event.fault, event.frame);
  }
  return { header: opening, events: events.sort((a, b) => a.frame - b.frame), warnings };
}
