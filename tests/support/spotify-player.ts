// Puts the stand-in client on a desktop.
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { ABOVE_PLAYERS } from "./priorities.ts";
import { output, scratch } from "./run.ts";
import { bytesOf, spotifyId } from "./synthetic.ts";

/** Newer versions of pw-cat expect a file's header unless they are told. */
export const RAW = Bun.spawnSync(["pw-cat", "--help"]).stdout.includes("--raw") ? ["--raw"] : [];
export const LIBRESPOT = { busName: "spotifyd.instance42", idPrefix: "/spotify", closesOnPause: true };
export const PSST = { busName: "com.jpochyla.psst.a1b2c3", positionStepMs: 900 };

/**
 * Each track has a `title` and `audio`, and may have a `kind`, `repeats`, `skipAtSec`, `seekAtSec`, `pauseAtSec`,
 * `stallAtSec`, `dropoutAtSec`, `sayAtSec`, or `offlineAtSec` with `offlineSec`.
 * With a `busName` it is another client, whose stream is a child's of its own.
 * The sound comes from a native PipeWire stream named audio-src, of a process that is not the one on the bus, as under
 * Flatpak. Only its client's binary is named spotify.
 */
export async function startSpotify(desktop, tracks, settings = {}) {
  const folder = scratch();
  const listed = tracks.map(({ audio, ...track }, index) => ({
    kind: "track",
    id: spotifyId(index + 1),
    file: join(folder, `${index}.raw`),
    ...track,
  }));
  for (const [index, { audio }] of tracks.entries()) await Bun.write(listed[index].file, bytesOf(audio));
  const [fifo, binary] = [join(folder, "audio"), join(folder, "spotify")];
  await output(["mkfifo", fifo]);
  copyFileSync(Bun.which("pw-cat"), binary);
  const nameless = '{ node.name = audio-src media.name = audio-src application.name = "" }';
  const player = [binary, "-p", "--format=f32", "--rate=44100", "--channels=2", ...RAW, "-P", nameless, "-"];
  const fromFifo = [...ABOVE_PLAYERS, "sh", "-c", 'exec "$@" < "$0"', fifo];
  const pacat = ["pacat", "--format=float32le", "--rate=44100", "--latency-msec=400", "--property=media.role=music"];
  const streamCommand = settings.busName && [...fromFifo, ...pacat];
  if (!streamCommand) desktop.start([...fromFifo, ...player]);
  await Bun.write(join(folder, "script.json"), JSON.stringify({ tracks: listed, fifo, streamCommand, ...settings }));
  return desktop.startPlayer([
    process.execPath,
    join(import.meta.dir, "spotify-client.ts"),
    join(folder, "script.json"),
  ]);
}
