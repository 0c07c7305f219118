// Puts the stand-in client on a desktop.
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { REAL_TIME } from "./desktop.ts";
import { output, scratch } from "./run.ts";
import { bytesOf, spotifyId } from "./synthetic.ts";

/**
 * Each track has a `title` and `audio`, and may have a `kind`, `repeats`, `skipAtSec`, `seekAtSec` or `pauseAtSec`.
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
  const player = [binary, "-p", "--format=f32", "--rate=44100", "--channels=2", "-P", nameless, "-"];
  desktop.start([...REAL_TIME, "sh", "-c", 'exec "$@" < "$0"', fifo, ...player]);
  await Bun.write(join(folder, "script.json"), JSON.stringify({ tracks: listed, fifo, ...settings }));
  return desktop.start([process.execPath, join(import.meta.dir, "spotify-client.ts"), join(folder, "script.json")]);
}
