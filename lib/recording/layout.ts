import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";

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

/** `session-YYYYMMDD-HHMMSS`, in local time. */
export function sessionFolderName(date: Date): string {
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString();
  return `session-${local.slice(0, 19).replace(/[-:]/g, "").replace("T", "-")}`;
}

/** The folder and its `session-*` folders, as far as they hold a recording; oldest first. */
export function recordingFolders(folder: string): string[] {
  const inner = readdirSync(folder).filter((name) => name.startsWith("session-"));
  const candidates = [folder, ...inner.sort().map((name) => join(folder, name))];
  return candidates.filter((candidate) => existsSync(recordingFiles(candidate).recording));
}
