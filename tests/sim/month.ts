// A month in which only the scheduled commands run: record's own night on a simulated desktop, and the compiled slice.
// The disk is a real one that holds three nights, and the Web API's stand-in has a daily quota.

import { mkdirSync, renameSync, rmdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runNight } from "../../lib/record/night/night.ts";
import { roomIn } from "../../lib/recording/disk.ts";
import { ageRuns, damage } from "../support/mirror.ts";
import { filesIn, output, RECORD, run, SLICE, scratch, WITH_MOUNTS } from "../support/run.ts";
import { seeded } from "../support/signals.ts";
import { CREDENTIALS, startApi } from "../support/spotify-api.ts";
import { decodeFlac } from "../support/witness.ts";
import { SPOTIFY } from "./mirror.ts";
import { drawCatalogue, RATE } from "./music.ts";
import { drawFaults, judging, withLog } from "./night.ts";
import { inexactnessOf } from "./truth.ts";
import { recordSimulated } from "./world.ts";

const QUOTA = 500;
/** By the night's number. */
const EVENTS = {
  3: "listener",
  5: "offline",
  8: "share away",
  9: "share away",
  11: "rot",
  13: "listener",
  16: "login",
};
/** What status must then say first. */
const CONCERNS = { offline: "night-failed", "share away": "library-away", login: "login-ended" };

/** So many days before the end, nothing more goes wrong. */
const CALM_DAYS = 5;
const CALLS = ["getdents64", "rename,renameat", "fsync", "mkdir,mkdirat"];

/** For each day, the command that is killed or meets an error that the code does not know, if any. A spell lasts up to four days. */
function drawSpells(random, nights) {
  const spells = {};
  for (let day = 2; day < nights - CALM_DAYS; day++) {
    if (random.next() < 0.5) continue;
    const [command, calls] = [random.pick(["record", "slice", "verify"]), random.pick(CALLS)];
    const how = `${random.pick(["signal=KILL", "error=EPROTO"])}:when=${random.pick([1, 1, 2, 3])}+`;
    const before = ["strace", "-f", "-o", "/dev/null", "-e", `inject=${calls}:${how}`];
    const endDay = Math.min(nights - CALM_DAYS, day + random.pick([1, 1, 4]));
    for (; day < endDay; day++) spells[day] = { command, before };
  }
  return spells;
}

/** It needs mounts of its own, so it runs in another process. */
export const runMonth = async (seed, count, nights = 31) =>
  JSON.parse(await output([...WITH_MOUNTS, process.execPath, import.meta.path, `${seed}`, `${count}`, `${nights}`]));

async function liveThrough(seed, trackCount, nights) {
  const [random, home] = [seeded(seed), scratch()];
  const [folder, library, config] = ["night", "Music", "config.json"].map((name) => join(home, name));
  const albums = drawCatalogue(seed, Math.ceil(trackCount / 3));
  const tracks = albums.flat().slice(0, trackCount);
  for (const track of tracks) track.isDead = random.next() < 0.01;
  const listed = tracks.map(({ id, title, artist, album, number, seconds, isDead }, at) => ({
    ...{ id, title, album, number, relinkedId: id, artists: [artist], albumArtists: [artist] },
    ...{ lengthMs: Math.floor(1000 * seconds), isrc: `X${at}`, isWithdrawn: isDead },
  }));
  using api = await startApi(listed);
  Object.assign(api, { scope: "user-library-read", lists: { liked: { tracks: listed.slice(nights) } } });
  Object.assign(process.env, api.env);
  writeFileSync(config, JSON.stringify(CREDENTIALS));
  const nightSec = Math.ceil((tracks.length * 46) / (0.45 * nights)) + 60;
  for (const path of [folder, library]) mkdirSync(path);
  await output(["mount", "-t", "tmpfs", "-o", `size=${3 * nightSec * 8 * RATE}`, "none", folder]);

  const places = { folder, output: join(folder, "tracks"), libraries: [library], config, isOffline: false };
  const request = {
    places,
    mode: "want",
    wanted: ["liked"],
    links: [],
    retakes: 4,
    verify: true,
    playerName: "spotify",
  };
  const flags = ["-d", folder, "-o", places.output, "-c", library, "--config", config];
  const env = { ...api.env, XDG_CACHE_HOME: process.env.XDG_CACHE_HOME };
  const spells = drawSpells(seeded(seed + 1), nights);
  const slice = (...args) => run([SLICE, ...args, ...flags], { env });
  /** For each command, on how many days in a row its last runs have failed under a spell. */
  const failedDays = {};
  async function scheduled(day, command, words) {
    const before = spells[day]?.command === command ? spells[day].before : [];
    const { code } = await run([...before, ...words, "--quiet", ...flags], { env });
    failedDays[command] = code !== 0 && before.length > 0 ? (failedDays[command] ?? 0) + 1 : 0;
    return code;
  }
  const status = async () => JSON.parse((await slice("status", "--json", "--want", "liked")).stdout);
  const result = { nights, told: [], untold: [], mostRequests: 0 };

  /** Recordings that could not be cleaned left no room for these nights, so they were not good ones. */
  const fullDays = new Set();
  async function night(day) {
    const event = EVENTS[day];
    let [leftSec, count] = [nightSec, 0];
    async function record(plan, tools) {
      const limitSec = Math.min(leftSec, roomIn(folder, RATE).seconds - 5);
      if (limitSec <= 0) {
        fullDays.add(day);
        throw new Error("The disk is full.");
      }
      const faults = [
        ...drawFaults(random, Math.ceil(limitSec / 400), limitSec),
        { kind: "death", atSec: random.between(0, 2 * limitSec), seconds: 5 },
        ...(event === "offline" ? [{ kind: "outage", atSec: 0, seconds: 2 * nightSec }] : []),
      ];
      const recorded = await recordSimulated(plan, tools, {
        ...{ seed: seed + day, albums, lists: {}, limitSec, faults },
        startUnixSec: Math.floor(Date.now() / 1000) - 86_400 * (nights - day) - leftSec,
        folder: join(folder, `session-202701${String(day).padStart(2, "0")}-01000${count}`),
        habits: { ...SPOTIFY, afterTrack: random.pick(["again", "album"]) },
        person: event === "listener" && count === 0 && { atSec: 35, command: "Pause" },
      });
      count++;
      leftSec -= recorded.frames / RATE + 20;
      return recorded;
    }
    const nightly = { ...request, nightSec, rate: RATE, isShared: true };
    await withLog(() => runNight(nightly, { pool: judging.pool, record, say() {} }).catch(String));
  }

  for (let day = 1; day <= nights; day++) {
    const event = EVENTS[day];
    api.quota = QUOTA;
    // The user likes one more track each day, and all that are left in the last week.
    api.lists.liked.tracks = listed.slice(day < nights - 7 ? nights - day : 0);
    if (event === "share away") renameSync(library, `${library}.away`) ?? mkdirSync(library);
    if (event === "rot") damage(join(library, filesIn(library)[0]));
    if (event === "login") api.refreshToken = "withdrawn";
    ageRuns([folder], 1);
    failedDays.verify = 0;
    if (spells[day]?.command === "record") await scheduled(day, "record", [RECORD, "--want", "liked"]);
    else failedDays.record = (await night(day)) ?? 0;
    await scheduled(day, "slice", [SLICE, "--promote", "--clean"]);
    const verifies = day % 7 === 0 || spells[day]?.command === "verify";
    if (verifies && (await scheduled(day, "verify", [SLICE, "verify"])) !== 0) result.told.push(`day ${day}: verify`);
    result.mostRequests = Math.max(result.mostRequests, QUOTA - api.quota);
    api.quota = QUOTA;
    const checked = await slice("status", "--json", "--check", "--want", "liked");
    const causes = JSON.parse(checked.stdout).concerns.map(({ cause }) => cause);
    if (checked.code !== 1 && Math.max(...Object.values(failedDays)) >= 4)
      result.untold.push(`day ${day}: a lasting failure was not told`);
    if (checked.code !== 0 && !spells[day] && !event && !fullDays.has(day))
      result.untold.push(`day ${day}: ${causes} outlasted a good night`);
    result.told.push(...causes.map((cause) => `day ${day}: ${cause}`));
    if (CONCERNS[event] && !spells[day] && !causes.includes(CONCERNS[event]))
      result.untold.push(`day ${day}: ${event} was not told`);
    if (event === "share away") rmdirSync(library) ?? renameSync(`${library}.away`, library);
    if (event === "login") writeFileSync(config, JSON.stringify({ ...CREDENTIALS, refreshToken: "withdrawn" }));
  }

  const { counts, tracks: states, recordings } = await status();
  const [byId, wrong] = [new Map(tracks.map((track) => [track.id, track])), []];
  for (const { id, path } of states.filter(({ state }) => state === "have")) {
    const fault = inexactnessOf(await decodeFlac(path), byId.get(id), SPOTIFY);
    if (fault) wrong.push(`${byId.get(id).title}: ${fault}`);
  }
  const had = new Set(states.filter(({ path }) => path?.startsWith(library)).map(({ id }) => id));
  const lost = tracks.filter(({ id, isDead }) => !isDead && !had.has(id)).map(({ title }) => `${title} is lost`);
  await output(["umount", "-l", folder]);
  return { ...result, counts, wrong, lost, recordingCount: recordings.count };
}

if (import.meta.main) console.log(JSON.stringify(await liveThrough(...process.argv.slice(2).map(Number))));
