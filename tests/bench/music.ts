// Real music from Debian's packages, decoded once.

import { existsSync, mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { concat, framesOf, RATE } from "../support/signals.ts";

/** The cutter's constants were tuned on this, and on the music of Wesnoth, HyperRogue and Warzone 2100. */
export const TUNING_MUSIC = ["/usr/share/games/singularity/music", "/usr/share/scummvm/drascula/audio"];
/** Never tune on this: the accuracy figures come from it. */
export const UNSEEN_MUSIC = ["/usr/share/games/ufoai/base/0music.pk3", "/usr/share/games/nexuiz/data/music.pk3"];
const CACHE = join(import.meta.dir, "../../node_modules/.cache/bench-music");

function must(command) {
  if (!Bun.spawnSync(command).success) throw new Error(`This failed: ${command.join(" ")}`);
}

/** Games keep their music in zip files. */
function folderOf(source) {
  if (!source.endsWith(".pk3")) return source;
  const folder = join(CACHE, `${Bun.hash(source)}`);
  must(["unzip", "-qn", source, "*.ogg", "-d", folder]);
  return folder;
}

const FORMAT = `-map 0:a -ac 2 -ar ${RATE} -af volume=0.7 -f f32le`.split(" ");

const pathsOf = (sources) =>
  sources
    .flatMap((source) => [
      ...new Bun.Glob("**/*.{ogg,opus,flac,mp3}").scanSync({ cwd: folderOf(source), absolute: true }),
    ])
    .sort();

/** A few pieces, decoded in memory: for a user who cannot write in the checkout. */
export function pickMusic(random, count, sources = TUNING_MUSIC) {
  const paths = pathsOf(sources);
  return Array.from({ length: count }, () => {
    const { stdout } = Bun.spawnSync(["ffmpeg", "-v", "error", "-i", random.pick(paths), ...FORMAT, "-"]);
    return new Float32Array(new Uint8Array(stdout).buffer);
  });
}

export function loadMusic(sources = TUNING_MUSIC) {
  mkdirSync(CACHE, { recursive: true });
  return pathsOf(sources).map((path) => {
    const cached = join(CACHE, `${Bun.hash(path)}.f32`);
    if (!existsSync(cached)) {
      must(["ffmpeg", "-v", "error", "-y", "-i", path, ...FORMAT, `${cached}.part`]);
      renameSync(`${cached}.part`, cached);
    }
    return new Float32Array(Bun.mmap(cached, { shared: false }).buffer);
  });
}

/** A piece with its middle taken out, so that it keeps its true beginning and end. */
export function excerpt(music, random, seconds) {
  const frames = Math.round(seconds * RATE);
  const piece = random.pick(music.filter((audio) => framesOf(audio) > frames + RATE));
  const half = Math.floor(frames / 2);
  const joined = concat(piece.subarray(0, 2 * half), piece.subarray(-2 * (frames - half)));
  const blend = Math.min(RATE / 5, 2 * (frames - half));
  for (let index = 0; index < blend; index++) {
    joined[2 * half + index] += (piece[2 * half + index] - joined[2 * half + index]) * (1 - index / blend);
  }
  return joined;
}
