import { existsSync, mkdirSync } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { join, resolve } from "node:path";
import { EVENTS_VERSION, type EventsHeader, type RecordingEvent } from "../../recording/events.ts";
import { type RecordingFiles, recordingFiles, sessionFolderName } from "../../recording/layout.ts";
import { formatCaptureLog, formatTimestamp } from "../../recording/srs-logs.ts";
import { appendFrames } from "../../recording/wav-writer.ts";
import { discard, removeEmptyFolders } from "../../system/discard.ts";
import { causeOf, errorCode, UserError } from "../../system/errors.ts";
import { EMPTY_DIGEST, flushToDisk } from "../../system/files.ts";
import { formatBytes } from "../../system/format.ts";
import { tryLock } from "../../system/lock.ts";
import type { PlayerTrack } from "../../track/announced.ts";

/** With the capture's own delay, a power cut then costs about a second. */
const FLUSH_INTERVAL_MS = 500;
/** About 25 minutes of audio. A disk that far behind has stopped. */
const MAX_BACKLOG_BYTES = 512 << 20;

/** Every call but `flush` and `close` only queues, so a slow disk never holds up the capture. */
export interface RecordingWriter {
  folder: string;
  /** Call once, before the others, when the time of the first sample is known. */
  begin(header: Omit<EventsHeader, "type" | "version">): void;
  audio(frames: Buffer): void;
  event(event: RecordingEvent): void;
  timestamp(frame: number, track: PlayerTrack): void;
  /** Writes what is queued now, unless a write is under way. */
  flush(): Promise<void>;
  /** Writes what is queued. Files that never got a beginning are removed. */
  close(): Promise<void>;
}

/** Creating the audio file exclusively is the claim, so two recorders never share a folder. */
async function claimFolder(parent: string): Promise<{ folder: string; wav: FileHandle }> {
  for (let attempt = 0; ; attempt++) {
    const folder =
      attempt === 0 ? parent : join(parent, sessionFolderName(new Date(Date.now() + (attempt - 1) * 1000)));
    mkdirSync(folder, { recursive: true });
    if (Object.values(recordingFiles(folder)).some((path) => existsSync(path))) continue;
    try {
      return { folder, wav: await open(recordingFiles(folder).recording, "wx") };
    } catch (error) {
      if (errorCode(error) !== "EEXIST") throw error;
    }
  }
}

export async function createRecording(
  parent: string,
  rate: number,
  onFailure: (message: string) => void,
): Promise<RecordingWriter> {
  const { folder, wav } = await claimFolder(resolve(parent)).catch((error) => {
    throw new UserError(`Cannot record into ${parent}: ${causeOf(error)}. Choose another folder with -d.`);
  });
  const paths = recordingFiles(folder);
  // Tells slice clean that the recording is growing.
  const unlock = tryLock(paths.recording);
  const log = async (name: keyof RecordingFiles) => ({ file: await open(paths[name], "ax"), queued: "" });
  const logs = {
    captureLog: await log("captureLog"),
    events: await log("events"),
    timestamps: await log("timestamps"),
  };
  flushToDisk(folder);

  let queuedAudio: Buffer[] = [];
  let backlogBytes = 0;
  let dataBytes = 0;
  let startUnixSec: number | undefined;
  let flushing: Promise<void> | undefined;
  let hasFailed = false;

  function fail(cause: string): void {
    if (!hasFailed)
      onFailure(`Cannot write the recording in ${folder}: ${cause}. What was written so far can be sliced.`);
    hasFailed = true;
  }

  async function flush(): Promise<void> {
    const audio = Buffer.concat(queuedAudio);
    queuedAudio = [];
    const writeAudio = async (): Promise<void> => {
      // After a failed write, later audio would be joined to the wrong place.
      if (hasFailed) return;
      dataBytes = await appendFrames(wav, rate, dataBytes, audio);
      await wav.datasync();
      backlogBytes -= audio.length;
    };
    const writeLogs = Object.values(logs).map(async (entry) => {
      const text = entry.queued;
      entry.queued = "";
      if (text === "") return;
      await entry.file.appendFile(text);
      await entry.file.datasync();
    });
    for (const result of await Promise.allSettled([writeAudio(), ...writeLogs])) {
      if (result.status === "rejected") fail(causeOf(result.reason));
    }
  }

  function flushInTurn(): Promise<void> {
    flushing ??= flush().then(() => {
      flushing = undefined;
    });
    return flushing;
  }
  const timer = setInterval(flushInTurn, FLUSH_INTERVAL_MS);

  return {
    folder,
    begin(header) {
      startUnixSec = header.startUnixSec;
      logs.captureLog.queued += formatCaptureLog(startUnixSec, `${header.sink}.monitor`, rate);
      logs.events.queued += `${JSON.stringify({ type: "session", version: EVENTS_VERSION, ...header })}\n`;
    },
    audio(frames) {
      queuedAudio.push(frames);
      backlogBytes += frames.length;
      if (backlogBytes > MAX_BACKLOG_BYTES) fail(`the disk is ${formatBytes(backlogBytes)} behind`);
    },
    event(event) {
      logs.events.queued += `${JSON.stringify(event)}\n`;
    },
    timestamp(frame, track) {
      // By the recording's own clock, so that the three files of srs are free of drift too.
      logs.timestamps.queued += formatTimestamp((startUnixSec ?? 0) + frame / rate, track);
    },
    flush: flushInTurn,
    async close() {
      clearInterval(timer);
      await flushing;
      await flush();
      await Promise.all([wav, ...Object.values(logs).map(({ file }) => file)].map((file) => file.close()));
      unlock?.();
      for (const path of startUnixSec === undefined ? Object.values(paths) : [])
        discard(path, { digest: EMPTY_DIGEST });
      removeEmptyFolders(folder, parent);
    },
  };
}
