import { existsSync, readdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { formatTime } from "../system/format.ts";
import { sum } from "../system/statistics.ts";

export interface RecordingFiles {
  recording: string;
  timestamps: string;
  captureLog: string;
  events: string;
}

export function recordingFiles(folder: string): RecordingFiles {
  return {
    recording: join(folder, "session_record.wav"),
    timestamps: join(folder, "session_timestamps.txt"),
    captureLog: join(folder, "session_ffmpeg.log"),
    events: join(folder, "session_events.jsonl"),
  };
}

/** What a recording takes on the disk, with its logs. */
export function bytesOf(wavPath: string): number {
  const paths = new Set([
    wavPath,
    ...Object.values(recordingFiles(dirname(wavPath))).filter((path) => !path.endsWith(".wav")),
  ]);
  return sum([...paths].map((path) => statSync(path, { throwIfNoEntry: false })?.size ?? 0));
}

/** `session-YYYYMMDD-HHMMSS`, in local time. */
export function sessionFolderName(date: Date): string {
  return `session-${formatTime(date.getTime() / 1000)
    .replace(/[-:]/g, "")
    .replace(" ", "-")}`;
}

/** The folder and its `session-*` folders, as far as they hold a recording; oldest first. */
export function recordingFolders(folder: string): string[] {
  const inner = readdirSync(folder).filter((name) => name.startsWith("session-"));
  const candidates = [folder, ...inner.sort().map((name) => join(folder, name))];
  return candidates.filter((candidate) => existsSync(recordingFiles(candidate).recording));
}
