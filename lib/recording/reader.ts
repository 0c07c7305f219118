import { existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { causeOf, UserError } from "../system/errors.ts";
import { readText } from "../system/files.ts";
import { formatClock } from "../system/format.ts";
import { parseTrackRef, refOfPlayerTrack } from "../track/ids.ts";
import { parseEventLog, type RecordingEvent } from "./events.ts";
import { type RecordingFiles, recordingFiles, recordingFolders } from "./layout.ts";
import { parseCaptureStart, parseTimestamps } from "./srs-logs.ts";
import { openWav, type Wav } from "./wav-header.ts";
import { withFloatScale } from "./wav-reader.ts";

/** A night's timestamps are 5 kB. Its event log is 1 MB, or a few hundred where the player embeds large covers. */
const MAX_TEXT_BYTES = 64e6;
const MAX_EVENTS_BYTES = 1e9;
/** srs starts its logger and ffmpeg together. A line older than this is from an earlier night. */
const EARLIEST_TIMESTAMP_SEC = -15;
/** The same id again within this time is a repeated line. */
const REPEAT_SEC = 2;
/** A timestamp and the event log's line for the same change lie this near, and so do the ends of a log and its audio. */
const SAME_TIME_SEC = 5;

/** A recording, whichever program made it. */
export interface Recording {
  source: RecordingSource;
  wav: Wav;
  startUnixSec: number;
  /** As `--player` named it. srs does not say. */
  player?: string;
  /** In order. Those from before the first sample have a negative frame. */
  events: RecordingEvent[];
  /** Of an event log that breaks off: the frame up to which anything vouches for the audio. */
  tornFrame?: number;
  warnings: string[];
}

/** The files of one recording. Without `events`, the two logs of srs are read. */
export type RecordingSource = Omit<RecordingFiles, "events"> & { events?: string };

export function findRecordings(folder: string, given: Partial<RecordingFiles>): RecordingSource[] {
  const source = (inFolder: string): RecordingSource => {
    const usual = recordingFiles(inFolder);
    const beside = given.recording ? recordingFiles(dirname(given.recording)) : usual;
    const pick = (name: keyof RecordingFiles): string =>
      given[name] ?? (existsSync(beside[name]) ? beside[name] : usual[name]);
    const timestamps = pick("timestamps");
    // Timestamps from elsewhere, or under another name, were chosen over the event log.
    const usesEvents =
      existsSync(beside.events) && (resolve(timestamps) === resolve(beside.timestamps) || !given.timestamps);
    const events = given.events ?? (usesEvents ? beside.events : undefined);
    return { recording: pick("recording"), timestamps, captureLog: pick("captureLog"), events };
  };
  if (Object.values(given).some(Boolean)) return [source(folder)];
  let folders: string[];
  try {
    folders = recordingFolders(folder);
  } catch (error) {
    throw new UserError(`Cannot read the folder ${folder}: ${causeOf(error)}. Name the recording's folder with -d.`);
  }
  if (folders.length > 0) return folders.map(source);
  throw new UserError(
    `No session_record.wav in ${resolve(folder)}. Name the recording's folder with -d, or its file with -r.`,
  );
}

function captureStart(source: RecordingSource): number {
  return parseCaptureStart(readText(source.captureLog, "capture log", MAX_TEXT_BYTES), source.captureLog);
}

function fromTimestamps(source: RecordingSource, wav: Wav): Recording {
  const startUnixSec = captureStart(source);
  const { timestamps, warnings } = parseTimestamps(
    readText(source.timestamps, "timestamps file", MAX_TEXT_BYTES),
    source.timestamps,
  );
  const offsets = timestamps.map(({ unixSec, id }) => ({ offsetSec: unixSec - startUnixSec, id }));
  const inside = offsets.filter(
    ({ offsetSec }) => offsetSec >= EARLIEST_TIMESTAMP_SEC && offsetSec < wav.frames / wav.rate,
  );
  if (inside.length === 0 && timestamps.length > 0) {
    const time = (unixSec: number): string => new Date(unixSec * 1000).toISOString().slice(0, 19).replace("T", " ");
    throw new UserError(
      `These files do not belong together: no timestamp in ${source.timestamps} (${time(timestamps[0].unixSec)} UTC on) ` +
        `lies inside ${wav.path} (${time(startUnixSec)} to ${time(startUnixSec + wav.frames / wav.rate)}). ` +
        "Use the three files of one night.",
    );
  }
  const identity = (id: string): string => parseTrackRef(id).id ?? id;
  const events = inside.flatMap(({ offsetSec, id }, index): RecordingEvent[] => {
    const previous = inside[index - 1];
    const isAgain = previous !== undefined && identity(previous.id) === identity(id);
    if (isAgain && offsetSec - previous.offsetSec < REPEAT_SEC) return [];
    const frame = Math.round(offsetSec * wav.rate);
    // Each line says that a track starts playing, also when the line before names the same one.
    return [
      { type: "status", frame, status: "Stopped" },
      { type: "metadata", frame, track: { trackId: id }, isTimestamp: true },
      { type: "status", frame, status: "Playing" },
    ];
  });
  return { source, wav, startUnixSec, events, warnings };
}

/** srs overwrites its own three files and leaves an event log from an earlier night beside them. */
function isStale(source: RecordingSource, startUnixSec: number): boolean {
  try {
    return (
      dirname(source.captureLog) === dirname(source.events ?? "") && Math.abs(captureStart(source) - startUnixSec) > 1
    );
  } catch {
    return false;
  }
}

/** Takes the tracks that the event log has lost from the timestamps. */
function withTimestamps(recording: Recording): Recording {
  const { source, wav, events, warnings } = recording;
  const nearFrames = SAME_TIME_SEC * wav.rate;
  const lastFrame = events.some(({ type }) => type === "end") ? wav.frames : (events.at(-1)?.frame ?? 0);
  const named = events.filter((event) => event.type === "metadata");
  const ids = new Set(named.map(({ track }) => refOfPlayerTrack(track).id));
  let stamped: RecordingEvent[] = [];
  try {
    stamped = fromTimestamps(source, wav).events;
  } catch {
    // A recording needs no timestamps beside its event log.
  }
  const lost = stamped.flatMap((event) => {
    if (event.type !== "metadata") return [];
    const isNamed =
      ids.has(refOfPlayerTrack(event.track).id) ||
      named.some(({ frame }) => Math.abs(frame - event.frame) < nearFrames);
    return event.frame > lastFrame || !isNamed ? [event.frame] : [];
  });
  const isTorn = lastFrame + nearFrames < wav.frames;
  if (lost.length === 0 && !isTorn) return recording;
  let kept = events;
  // Nor does the log vouch for the track during which it broke off, so that one is judged as srs's are.
  for (const lostFrame of isTorn ? [...lost, lastFrame + 1] : lost) {
    const last = named.findLast(({ frame }) => frame < lostFrame);
    const until = named.find(({ frame }) => frame > lostFrame)?.frame ?? wav.frames;
    if (last) last.isTimestamp = true;
    kept = kept.filter(({ type, frame }) => type !== "position" || frame < (last?.frame ?? 0) || frame > until);
  }
  const warning = `The event log ${source.events} breaks off at ${formatClock((lost[0] ?? lastFrame) / wav.rate)}. What it lacks is cut from the timestamps, as far as they go.`;
  return {
    ...recording,
    events: [...kept, ...stamped.filter(({ frame }) => lost.includes(frame))].sort((a, b) => a.frame - b.frame),
    tornFrame: isTorn && !lost.some((frame) => frame > lastFrame) ? lastFrame + nearFrames : undefined,
    // A player without a position logs nothing during a track, so a killed record's log may end a track early.
    warnings: lost.length > 0 || events.some(({ type }) => type === "position") ? [...warnings, warning] : warnings,
  };
}

export function readRecording(source: RecordingSource): Recording {
  const wav = withFloatScale(openWav(source.recording));
  if (!source.events || statSync(source.events, { throwIfNoEntry: false })?.size === 0)
    return fromTimestamps(source, wav);
  const { header, events, warnings } = parseEventLog(
    // A kill can tear the log inside a letter, and the rest is still UTF-8.
    readText(source.events, "event log", MAX_EVENTS_BYTES, "utf-8"),
    source.events,
  );
  if (isStale(source, header.startUnixSec)) {
    const session = fromTimestamps(source, wav);
    return { ...session, warnings: [`Ignored ${source.events}: it is from another recording.`, ...session.warnings] };
  }
  for (const event of events) {
    if (event.type === "end" && event.failed) warnings.push(`The recording ended early: ${event.reason}`);
  }
  // The audio may have been converted to another rate since.
  const rescale = (frame: number): number => Math.round((frame * wav.rate) / header.rate);
  const placed = events.map((event) => ({
    ...event,
    frame: rescale(event.frame),
    ...("endFrame" in event && { endFrame: rescale(event.endFrame) }),
    ...("playFrame" in event && { playFrame: rescale(event.playFrame) }),
    ...("spans" in event && {
      spans: event.spans.map((span) => ({ startFrame: rescale(span.startFrame), endFrame: rescale(span.endFrame) })),
      mendFrames: event.mendFrames.map(rescale),
    }),
  }));
  // A take is logged after its hearings, so the audio of a recording that broke off may hold it all the same.
  const inside = placed.filter(({ type, frame }) => frame <= wav.frames || type === "take");
  const { startUnixSec, player } = header;
  return withTimestamps({ source, wav, startUnixSec, player, events: inside, warnings });
}
