// A mirror that is filled over consecutive simulated nights, by record's own planning and the compiled slice.

import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runNight } from "../../lib/record/night/night.ts";
import { filesIn, output, SLICE, scratch } from "../support/run.ts";
import { seeded } from "../support/signals.ts";
import { decodeFlac } from "../support/witness.ts";
import { PLAIN } from "./habits.ts";
import { drawCatalogue } from "./music.ts";
import { drawFaults, judging, withLog } from "./night.ts";
import { inexactnessOf } from "./truth.ts";
import { recordSimulated } from "./world.ts";

/** What other recorders measured on Spotify's client. */
export const SPOTIFY = {
  ...PLAIN,
  staleSec: 1.5,
  startSec: 0.6,
  afterList: "park",
  volume: 0,
  shuffle: true,
  fadesIn: true,
  resumesLoaded: true,
  startsOneOff: true,
  playsAnotherForDead: true,
  canRepeat: true,
  startsTwice: "after silence",
  blendsSkips: true,
  seekSec: 0.05,
};
const MAX_NIGHTS = 60;
const HEADER = "Track URI,Track Name,Artist Name(s),Album Name,Album URI,Track Number,Track Duration (ms)";
const rowOf = ({ id, title, artist, album, albumId, number, seconds }) =>
  [`spotify:track:${id}`, title, artist, album, `spotify:album:${albumId}`, number, Math.floor(1000 * seconds)].join();

/** A tenth of the tracks are added on the way, and some are withdrawn before or after they were recorded. */
export async function fillMirror({ seed, trackCount, nightSec }) {
  const [random, home] = [seeded(seed), scratch()];
  const [folder, tracksFolder, library, list] = ["night", "tracks", "Music", "liked.csv"].map((name) =>
    join(home, name),
  );
  const albums = drawCatalogue(seed, Math.ceil(trackCount / 3));
  const all = albums.flatMap((album) =>
    random.next() < 0.4 ? album : [random.pick(album), random.pick(album)].slice(0, 1 + (random.next() < 0.1)),
  );
  const tracks = [...new Set([...all, ...albums.flat()])].slice(0, trackCount);
  const slice = (...args) =>
    output([SLICE, ...args, "-d", folder, "-o", tracksFolder, "-c", library], {
      env: { XDG_CACHE_HOME: process.env.XDG_CACHE_HOME },
    });
  const places = { folder, output: tracksFolder, libraries: [library], isOffline: true };
  const request = {
    places,
    mode: "want",
    wanted: [list],
    links: [],
    retakes: 4,
    verify: true,
    playerName: "spotify",
    nightSec,
  };
  const totals = { nights: 0, playedSec: 0 };
  mkdirSync(library);
  for (let idleCount = 0; idleCount < 2 && totals.nights < MAX_NIGHTS; totals.nights++) {
    const { nights } = totals;
    writeFileSync(list, [HEADER, ...tracks.slice(nights < 2 ? Math.floor(trackCount / 10) : 0).map(rowOf)].join("\n"));
    for (const track of nights < 3 ? tracks : []) track.isDead ||= random.next() < 0.01;
    const night = {
      ...{ seed: seed + nights, albums, lists: {}, limitSec: nightSec, startUnixSec: 1.8e9 + 86_400 * nights },
      folder: join(folder, `session-2027${String(101 + nights).padStart(4, "0")}-010000`),
      habits: { ...SPOTIFY, afterTrack: random.pick(["again", "album"]) },
      faults: drawFaults(random, Math.ceil(nightSec / 400), nightSec),
    };
    idleCount++;
    async function record(plan, tools) {
      const result = await recordSimulated(plan, tools, night);
      totals.playedSec += result.frames / result.rate;
      if (result.agenda.proved.length > 0) idleCount = 0;
      return result;
    }
    await withLog(() => runNight(request, { pool: judging.pool, record, say() {} }).catch(() => {}));
    if (random.next() < 0.3) await slice("--promote", "--clean");
  }
  await slice("--promote", "--clean");
  const status = JSON.parse(await slice("status", "--json"));
  const byId = new Map(tracks.map((track) => [track.id, track]));
  const wrong = [];
  for (const { id, path } of status.tracks.filter(({ state }) => state === "have")) {
    const fault = inexactnessOf(await decodeFlac(path), byId.get(id), SPOTIFY);
    if (fault) wrong.push(`${byId.get(id).title}: ${fault}`);
  }
  const lost = status.tracks
    .filter(({ id, state }) => state !== "have" && !byId.get(id).isDead)
    .map(({ title, reason }) => `${title}: ${reason}`);
  const ownSec = tracks.reduce((sum, { seconds }) => sum + seconds, 0);
  return {
    ...totals,
    ownSec,
    counts: status.counts,
    fileCount: filesIn(library).length,
    recordingsLeft: status.recordings.count,
    wrong,
    lost,
  };
}
