// A studio with several nights, and the mirror as the commands and the page's server tell it.

import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeEventLog } from "./event-log.ts";
import { childrenOf, filesIn, RECORD, SLICE } from "./run.ts";
import { concat, fadedOut, part, silence, song } from "./signals.ts";
import { ALBUM_FOLDER, openStudio } from "./studio.ts";
import { EPOCH, playlist, spotifyId } from "./synthetic.ts";
import { decode, endErrors } from "./witness.ts";

/** Low, so that a night is sliced in a moment. */
export const RATE = 16_000;
export const piece = (number, options) => song(number, 6, { rate: RATE, ...options });
const excerpt = (audio, fromSec, toSec) => part(audio, fromSec, toSec, RATE);
/** What is heard of a play that is doubtful, and of one that is spoiled. */
export const holed = (audio) => concat(excerpt(audio, 0, 3), silence(0.2, RATE), excerpt(audio, 3.2));
export const doubt = (number, more) => ({ number, heard: holed, ...more });
export const skipped = (audio) => fadedOut(excerpt(audio, 0, 1.5));

export const nameOf = (number, format) =>
  `${ALBUM_FOLDER}/${number}. Piece ${number}.${typeof format === "string" ? format : "flac"}`;
/** Those of the user's own rip of the first piece. */
export const TAGS = { TITLE: "Piece 1", ARTIST: "First Artist", ALBUM: "Album" };

/** The FLAC files under this folder that hold this audio. */
export async function holders(mirror, folder, audio) {
  const names = filesIn(mirror.path(folder), "**/*.flac");
  const errors = await Promise.all(
    names.map(async (name) => endErrors(await decode(mirror.path(folder, name)), audio)),
  );
  return names.filter((_, at) => Math.max(...errors[at]) < RATE / 2);
}

/** Each play is a track's number, or an object with a `number` and perhaps `heard` (a function of its audio), `audio` or metadata. */
export function nightOf(plays) {
  const all = plays.map((play) => (typeof play === "number" ? { number: play } : play));
  const pieces = all.map(({ number, audio }) => audio ?? piece(number));
  const metadata = all.map(({ number, heard, audio: _, ...more }, index) => ({
    ...{ id: spotifyId(number), title: `Piece ${number}`, number, isrc: `XXA0101${String(number).padStart(5, "0")}` },
    ...{ heard: heard?.(pieces[index]), byHand: index === 0 || all[index - 1].heard === skipped, ...more },
  }));
  return playlist(pieces, { metadata, rate: RATE, delaySec: 0.5 });
}

export async function openMirror(...nights) {
  const mirror = await openStudio({ plays: [], write() {} });
  let count = 0;
  const command = (...args) => mirror.run([SLICE, ...args]);
  Object.assign(mirror, {
    command,
    /** Returns the night's folder. `log` are the options of its event log, and `daysAhead` is the error of its clock. */
    addNight(plays, log, daysAhead = 0) {
      const [recording, startUnixSec] = [nightOf(plays), EPOCH + 86_400 * (count + daysAhead)];
      const day = new Date(Date.UTC(2001, 0, ++count + daysAhead)).toISOString().slice(0, 10).replaceAll("-", "");
      const folder = mirror.path(`session-${day}-010000`);
      recording.write(folder, startUnixSec);
      writeEventLog(folder, recording, log, startUnixSec);
      mirror.recording.plays.push(
        ...recording.plays.filter(({ id }) => !mirror.recording.plays.some((known) => known.id === id)),
      );
      return Object.assign(folder, { recording });
    },
    nights: () => filesIn(mirror.folder, "session-*/*.wav"),
    status: async (...args) => JSON.parse((await command("status", "--json", ...args)).stdout),
    /** By title. */
    states: async (...args) =>
      Object.fromEntries((await mirror.status(...args)).tracks.map(({ title, state }) => [title, state])),
    missingText: () =>
      existsSync(mirror.path("tracks/_review/missing.txt"))
        ? readFileSync(mirror.path("tracks/_review/missing.txt"), "utf8")
        : "",
    /** What the static page shows. */
    view: () =>
      JSON.parse(/id="view">(.*?)<\/script>/s.exec(readFileSync(mirror.path("tracks/_review/index.html"), "utf8"))[1]),
    /** A digest of each track's file, by its path. */
    digests: (inside = "tracks") =>
      Object.fromEntries(
        mirror
          .files(inside)
          .filter((name) => !name.includes("_review"))
          .map((name) => [
            name,
            createHash("md5")
              .update(readFileSync(mirror.path(inside, name)))
              .digest("hex"),
          ]),
      ),
    serve: (...flags) => serve(mirror, flags),
    /** Starts slice review for one decision, and resolves to its answer. */
    async decide(number, action, frames) {
      await using desk = await mirror.serve();
      return await desk.decide(desk.item(number), action, frames);
    },
    /** The weekly command. */
    week: (...args) => command("--promote", "--clean", "-c", "lib", ...args),
    record: (...args) => mirror.run([RECORD, ...args]),
    /** `numbers` are those of the tracks that record would play. */
    async plan(...args) {
      const result = await mirror.record("--dry-run", ...args);
      const numbers = [...result.stdout.matchAll(/:track:t(\d{21})/g)].map(([, digits]) => Number(digits));
      return { ...result, numbers };
    },
    /** Runs slice, and holds it still for `meanwhile` after the nth of these system calls. */
    async interrupted(calls, count, args, meanwhile) {
      const flags = ["-f", "-e", `trace=${calls}`, "-e", `inject=${calls}:signal=STOP:when=${count}`];
      const tracer = mirror.start(["strace", ...flags, SLICE, ...args]);
      await Promise.race([tracer.says(/stopped by SIGSTOP/).catch(String), tracer.done]);
      await meanwhile();
      const waking = setInterval(() => Bun.spawnSync(["kill", "-CONT", ...childrenOf(tracer.pid)]), 50);
      return tracer.done.finally(() => clearInterval(waking));
    },
    /** Leaves an empty mount point in the library's place. */
    unmount() {
      renameSync(mirror.path("lib"), mirror.path("unmounted"));
      mkdirSync(mirror.path("lib"));
    },
  });
  for (const plays of nights) mirror.addNight(plays);
  return mirror;
}

/** A track as a list of the stand-in API has it. */
export const track = (number, more) => ({
  id: spotifyId(number),
  title: `Piece ${number}`,
  number,
  lengthMs: 200_000,
  isrc: `XXA0101${String(number).padStart(5, "0")}`,
  ...more,
});

export async function withLists(lists, ...nights) {
  const mirror = await openMirror(...nights);
  Object.assign(mirror.api, { lists, scope: "user-library-read playlist-read-private playlist-read-collaborative" });
  return mirror;
}

/** Asks slice review for what its page would. */
export async function serve(mirror, flags) {
  const server = mirror.start([SLICE, "review", "--no-browser", ...flags]);
  const { origin, search } = new URL((await server.says(/http:\S+/))[0]);
  async function post(path, body) {
    const response = await fetch(origin + path + search, { method: "POST", body: JSON.stringify(body) });
    const { message, view } = await response.json();
    desk.view = view;
    return { message, isRefused: !response.ok };
  }
  const desk = {
    url: origin + search,
    view: (await (await fetch(`${origin}/view${search}`)).json()).view,
    item: (number) => desk.view.items.find(({ title }) => title === `Piece ${number}`),
    decide: (item, action, frames) => post("/decide", { id: item.id, action, ...frames }),
    undo: () => post("/undo", { id: desk.view.undo?.id ?? "" }),
    promote: () => post("/promote", {}),
    [Symbol.asyncDispose]: () => server.stop(),
  };
  return desk;
}

/** Makes the notes of the runs in these folders as they will be after so many days. */
export function ageRuns(folders, days) {
  for (const path of folders.flatMap((folder) =>
    filesIn(folder, "**/.last-*.json").map((name) => join(folder, name)),
  )) {
    const run = JSON.parse(readFileSync(path, "utf8"));
    for (const field of ["startUnixSec", "goodUnixSec"]) run[field] -= 86_400 * days;
    writeFileSync(path, JSON.stringify(run));
  }
}

/** Zeroes the middle of a file, and leaves its size and its ends. */
export function damage(path) {
  const bytes = readFileSync(path);
  writeFileSync(path, bytes.fill(0, Math.floor(bytes.length * 0.6), Math.floor(bytes.length * 0.7)));
}

/** Breaks the night's event log off after this many seconds, and its timestamps too if `both` is set. */
export function tearLog(folder, atSec, both = false) {
  const path = join(`${folder}`, "session_events.jsonl");
  const lines = readFileSync(path, "utf8").split("\n");
  writeFileSync(path, `${lines.filter((line) => line && !(JSON.parse(line).frame > atSec * RATE)).join("\n")}\n`);
  if (both) rmSync(join(`${folder}`, "session_timestamps.txt"));
}

/** One playlist of the account, and the flags that want it. */
export const mine = (...tracks) => ({ mine: { name: "Mine", tracks } });
export const MINE = ["--want", "spotify:playlist:mine"];
