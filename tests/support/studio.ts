// A folder with a recording in srs's format, a config, and the stand-in API.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { filesIn, run, SLICE, scratch, start } from "./run.ts";
import { song } from "./signals.ts";
import { CREDENTIALS, startApi } from "./spotify-api.ts";
import { playlist } from "./synthetic.ts";

export const songs = (count, seconds = 8, options = {}) =>
  Array.from({ length: count }, (_, index) => song(index + 1, seconds, options));
export const ALBUM_FOLDER = "Album - First Artist/Disk 1";

export async function openStudio(recording = playlist(songs(3)), config = CREDENTIALS) {
  const folder = scratch();
  const api = await startApi(recording.plays);
  recording.write(folder);
  const configPath = join(folder, ".srs/config.json");
  if (config) await Bun.write(configPath, JSON.stringify(config));
  const options = (env) => ({ cwd: folder, env: { ...api.env, ...env } });
  const studio = {
    folder,
    api,
    recording,
    configPath,
    path: (...parts) => join(folder, ...parts),
    files: (inside = "tracks") => filesIn(join(folder, inside)),
    start: (command, env, more) => start(command, { ...options(env), ...more }),
    run: (command, env) => run(command, options(env)),
    /** The JSON report, with the exit code, the messages, and each track's cause or outcome. */
    async slice(...args) {
      const { code, stdout, stderr } = await studio.run([SLICE, "--json", ...args]);
      if (!stdout) throw new Error(`slice ended with ${code}: ${stderr}`);
      const report = JSON.parse(stdout);
      return { ...report, code, stderr, outcomes: report.tracks.map(({ outcome, cause }) => cause ?? outcome) };
    },
    [Symbol.dispose]() {
      api.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  return studio;
}
