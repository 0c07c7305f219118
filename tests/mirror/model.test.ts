// Random sequences of commands, decisions and accidents, held against what must be true after each.

import { expect, test } from "bun:test";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import fc from "fast-check";
import { damage, doubt, openMirror, piece, RATE, skipped, TAGS, tearLog } from "../support/mirror.ts";
import { filesIn, output, run, SLICE } from "../support/run.ts";
import { ALBUM_FOLDER } from "../support/studio.ts";
import { bytesOf, spotifyId } from "../support/synthetic.ts";
import { decode, encode } from "../support/witness.ts";

const NIGHTS = [
  [1, 2, doubt(3), 4],
  [{ number: 5, heard: skipped }, 2, 6, doubt(4), 2],
];
const NUMBERS = [1, 2, 3, 4, 5, 6];
/** The opening of a skipped play is no take. */
const numbersOf = (plays) => plays.filter(({ heard }) => heard !== skipped).map((play) => play.number ?? play);

const filesOf = (mirror, number, folders) =>
  folders
    .filter((folder) => existsSync(mirror.path(folder)))
    .flatMap((folder) => mirror.files(folder).map((name) => mirror.path(folder, name)))
    .filter((path) => !path.includes("_review") && path.includes(`Piece ${number}`));
const sumOf = (path) => Bun.hash(readFileSync(path));
const allFiles = (mirror) =>
  filesIn(mirror.folder, "{tracks,lib,unmounted,phone}/**/*").map((name) => mirror.path(name));

/** An eighth of a second from each piece's second second. */
const PROBES = NUMBERS.map((number) => piece(number).slice(3 * RATE, 3.25 * RATE));

function isLike(audio, probe) {
  const energy = probe.reduce((sum, sample) => sum + sample ** 2, 0);
  for (let from = 2 * RATE; from < 4 * RATE; from += 2) {
    let [error, at] = [0, 0];
    for (; at < probe.length && error < energy / 50; at++) error += (audio[from + at] - probe[at]) ** 2;
    if (error < energy / 50) return true;
  }
  return false;
}

/** Which piece a file holds, by its samples alone. */
async function pieceIn(path) {
  const isFlac = path.endsWith(".flac");
  const check = isFlac ? ["flac", "-t", "-s", path] : ["ffmpeg", "-v", "error", "-i", path, "-f", "null", "-"];
  const { code, stderr } = await run(check);
  if (code !== 0 || stderr) return undefined;
  const audio = await decode(path);
  const has = (probe) => (isFlac ? bytesOf(audio).includes(bytesOf(probe)) : isLike(audio, probe));
  return audio.length > 10 * RATE ? NUMBERS[PROBES.findIndex(has)] : undefined;
}

/** The pieces that a recording or a file holds now. Copies for a phone do not count. */
async function piecesKept(mirror, { nights, known }) {
  const recorded = nights.filter(({ folder }) => existsSync(`${folder}/session_record.wav`));
  const kept = new Set(recorded.flatMap(({ numbers }) => numbers));
  for (const path of allFiles(mirror).filter((one) => /\.(flac|mp3)$/.test(one))) {
    if (!known.has(sumOf(path))) known.set(sumOf(path), await pieceIn(path));
    kept.add(known.get(sumOf(path)));
  }
  return NUMBERS.filter((number) => kept.has(number));
}

/** The audio that a fresh slice gives with the same decisions must be that of the files. */
async function expectFreshCut(mirror, numbers) {
  rmSync(mirror.path("fresh"), { recursive: true, force: true });
  cpSync(mirror.path("tracks/_review/decisions.json"), mirror.path("fresh/_review/decisions.json"));
  await mirror.command("-o", "fresh");
  for (const number of numbers) {
    const [own, fresh] = ["tracks", "fresh"].map((folder) => filesOf(mirror, number, [folder]));
    const flac = own.filter((path) => path.endsWith(".flac"));
    if (flac.length > 0) expect(await Promise.all(flac.map(decode))).toContainEqual(await decode(fresh[0]));
  }
}

/** A file of the user's must keep its bytes, and its path too until the user asks for a change. */
function pin({ theirs, pinned }, path) {
  theirs.add(sumOf(path));
  pinned.set(path, sumOf(path));
}

function unpin({ pinned }, isMeant) {
  for (const path of pinned.keys()) if (isMeant(path)) pinned.delete(path);
}

async function decide(mirror, model, { choice, shift, undoes }) {
  if (!existsSync(mirror.path("tracks/_review/index.html"))) return;
  await using desk = await mirror.serve();
  const offers = desk.view.items.flatMap((one) => one.actions.map((offered) => [one, offered]));
  if (offers.length === 0) return;
  const [item, action] = offers[choice % offers.length];
  const [before, isPlain] = [mirror.digests(), (await mirror.status()).tracks.every(({ next }) => next !== "cut")];
  const frames = action === "accept" && { startFrame: item.cut.startFrame + shift };
  const { message, isRefused } = await desk.decide(item, action, frames);
  const after = mirror.digests();
  const changed = NUMBERS.filter((one) =>
    Object.keys({ ...before, ...after }).some((name) => name.includes(`Piece ${one}`) && before[name] !== after[name]),
  );
  const named = NUMBERS.filter((one) => message.includes(`Piece ${one}`));
  if (isRefused) return expect(after).toEqual(before);
  if (action === "again") unpin(model, (path) => path.includes(item.title));
  expect(named, message).toEqual(expect.arrayContaining(changed));
  if (message.startsWith("Saved")) await expectFreshCut(mirror, named);
  if (!undoes) return model.decided.push(action === "accept" ? undefined : Number(item.title.slice(6)));
  expect((await desk.undo()).isRefused).toBe(false);
  // Where a file was damaged or missing, a fresh cut is not what was there.
  if (isPlain && !model.isTouched) expect(mirror.digests()).toEqual(before);
}

const COMMANDS = {
  slice: ["-c", "lib"],
  force: ["-c", "lib", "--force", "--playlist"],
  mp3: ["-c", "lib", "--force", "--format", "mp3"],
  phone: ["-o", "phone", "--format", "opus", "--settings", "week.toml"],
  promote: ["promote", "-c", "lib"],
  clean: ["clean", "--yes", "-c", "lib"],
  week: ["--settings", "week.toml"],
  verify: ["verify", "-c", "lib"],
};
/** By these, the user asks for the audio files of the output folder to be moved or replaced. */
const ASKING = ["promote", "force", "mp3"];
const CALLS = "fsync,rename,renameat,unlink,unlinkat,link,linkat";
const isMounted = (mirror) => !existsSync(mirror.path("unmounted"));

function addNight(mirror, model, plays, daysAhead) {
  model.nights.push({ folder: `${mirror.addNight(plays, {}, daysAhead)}`, numbers: numbersOf(plays) });
}

const STEPS = {
  command: (mirror, _, { name }) => mirror.command(...COMMANDS[name]),
  kill(mirror, _, { name, count }) {
    const killer = ["strace", "-f", "-o", "/dev/null", "-e", `inject=${CALLS}:signal=KILL:when=${count}`];
    return mirror.run([...killer, SLICE, ...COMMANDS[name]]);
  },
  async unmountMidway(mirror, _, { count }) {
    if (!isMounted(mirror) || mirror.files("lib").length === 0) return;
    await mirror.interrupted("link,linkat", count, COMMANDS.week, mirror.unmount);
  },
  /** The mount point may have a stray file of audio. */
  async mount(mirror, model, { hasStray }) {
    if (!isMounted(mirror)) {
      rmSync(mirror.path("lib"), { recursive: true });
      return renameSync(mirror.path("unmounted"), mirror.path("lib"));
    }
    if (mirror.files("lib").length === 0) return;
    mirror.unmount();
    if (hasStray) await encode(mirror.path("lib/stray.ogg"), piece(40), {}, RATE);
    model.isTouched = true;
  },
  failingReads(mirror, _, { name, count }) {
    const paths = allFiles(mirror).flatMap((path) => (/\.(flac|mp3)$/.test(path) ? ["-P", path] : []));
    const failing = ["strace", "-f", "-o", "/dev/null", ...paths, "-e", `inject=read,pread64:error=EIO:when=${count}+`];
    return paths.length > 0 && mirror.run([...failing, SLICE, ...COMMANDS[name]]);
  },
  night: (mirror, model, { number, isTwice, daysAhead }) =>
    addNight(mirror, model, isTwice ? [number, (number % 6) + 1, number] : [number], daysAhead),
  tear(_, { nights }, { night, both }) {
    const { folder } = nights[night];
    if (!["timestamps.txt", "events.jsonl"].every((name) => existsSync(`${folder}/session_${name}`))) return;
    tearLog(folder, 9, both);
    nights[night].isTorn = true;
  },
  spoil(mirror, model, { number, deletes }) {
    model.isTouched = true;
    for (const path of filesOf(mirror, number, ["tracks", "lib"])) {
      model.theirs.delete(sumOf(path));
      (deletes ? rmSync : damage)(path);
      if (model.pinned.delete(path) && !deletes) pin(model, path);
    }
  },
  powerCut(mirror) {
    if (mirror.missingText()) writeFileSync(mirror.path("tracks/_review/missing.txt"), Buffer.alloc(200));
  },
  /** Other audio, under the track's name and perhaps with its id. */
  async impostor(mirror, model, { number, folder, hasId }) {
    const path = mirror.path(folder, ALBUM_FOLDER, `${number}. Piece ${number}.flac`);
    if (existsSync(path) || !isMounted(mirror)) return;
    await encode(path, piece(20 + model.theirs.size), hasId ? { spotifyTrackId: spotifyId(number) } : {}, RATE);
    pin(Object.assign(model, { isTouched: true }), path);
  },
  /** The user's own rip in the library, which MP3Gain has been over. */
  async rip(mirror, model, { number }) {
    const path = mirror.path("lib/Rips", `Piece ${number}.mp3`);
    if (existsSync(path) || !isMounted(mirror)) return;
    await encode(path, piece(number), { ...TAGS, TITLE: `Piece ${number}` }, RATE);
    await output(["mp3gain", "-g", "-4", path]);
    pin(Object.assign(model, { isTouched: true }), path);
  },
  /** A tagger gives a track's files in the library other names. */
  organise(mirror, model, { number }) {
    for (const path of filesOf(mirror, number, ["lib"])) {
      const to = `${dirname(path)}/0${basename(path)}`;
      renameSync(path, to);
      if (model.pinned.delete(path)) pin(model, to);
    }
  },
  /** Beside each of our tracks a note, and beside each playlist an edited copy. */
  addOwn(mirror, model) {
    const { theirs } = model;
    for (const path of allFiles(mirror).filter((one) => /\.(flac|m3u8)$/.test(one) && !/_review|mine/.test(one))) {
      const isPlaylist = path.endsWith(".m3u8");
      const own = `${dirname(path)}/mine ${theirs.size}.${isPlaylist ? "m3u8" : "txt"}`;
      writeFileSync(own, `${isPlaylist ? readFileSync(path) : ""}# ${theirs.size}\n`);
      if (!own.includes("/unmounted/")) pin(model, own);
      theirs.add(sumOf(own));
    }
  },
  async tag(mirror, model, { number }) {
    for (const path of filesOf(mirror, number, ["tracks"]).filter((one) => one.endsWith(".flac"))) {
      model.theirs.delete(sumOf(path));
      await output(["metaflac", `--set-tag=COMMENT=${model.theirs.size}`, path]);
      Object.assign(model, { isTouched: true }).theirs.add(sumOf(path));
      if (model.pinned.has(path)) pin(model, path);
    }
  },
  decide,
  recovery: expectRecovery,
  async undo(mirror, { decided }) {
    if (!existsSync(mirror.path("tracks/_review/index.html"))) return;
    await using desk = await mirror.serve();
    if (!(await desk.undo()).isRefused) decided.pop();
  },
};

/** The first rule. Music may go only if the user has turned it down, or has destroyed it. */
async function expectNothingLost(mirror, model, { kind, name }) {
  const kept = await piecesKept(mirror, model);
  const lost = model.kept.filter((number) => !kept.includes(number) && !model.decided.includes(number));
  if (kind !== "spoil") expect(lost, "lost pieces").toEqual([]);
  model.kept = kept;
  expect([...model.theirs.difference(new Set(allFiles(mirror).map(sumOf)))], "lost files of the user's").toEqual([]);
  if (ASKING.includes(name)) unpin(model, (path) => /\/tracks\/.*\.flac$/.test(path));
  const placeOf = (path) => (isMounted(mirror) ? path : path.replace("/lib/", "/unmounted/"));
  const moved = [...model.pinned].filter(([path, sum]) => !existsSync(placeOf(path)) || sumOf(placeOf(path)) !== sum);
  expect(moved, "moved files of the user's").toEqual([]);
  if (!isMounted(mirror)) expect(readdirSync(mirror.path("lib")).filter((one) => one !== "stray.ogg")).toEqual([]);
}

/** Once the faults have ended, a few nights bring every track, and leave only the recordings whose sound no log explains. */
async function expectRecovery(mirror, model) {
  if (!isMounted(mirror)) await STEPS.mount(mirror, model, {});
  const lacking = async () =>
    (await mirror.status("-c", "lib")).tracks
      .filter(({ state }) => state !== "have")
      .map(({ id }) => Number(id.at(-1)));
  await mirror.command(...COMMANDS.verify);
  for (const _ of [1, 2]) {
    const numbers = await lacking();
    if (numbers.length > 0) addNight(mirror, model, numbers);
    await mirror.command(...COMMANDS.week);
    await expectNothingLost(mirror, model, {});
  }
  const left = model.nights.filter(({ folder, isTorn }) => !isTorn && existsSync(`${folder}/session_record.wav`));
  expect([await lacking(), left], (await mirror.command("clean", "-c", "lib")).stdout).toEqual([[], []]);
}

async function expectAgreement(mirror, { kind, name }) {
  const { tracks } = await mirror.status("-c", "lib");
  const inState = (...states) =>
    tracks
      .filter(({ state }) => states.includes(state))
      .map(({ id }) => id)
      .sort();
  const idsIn = (text) => [...new Set(text.match(/t0{20}\d/g))].sort();
  await Bun.write(mirror.path("wanted"), tracks.map(({ link }) => link).join("\n"));
  const plan = await mirror.plan("--want", "wanted", "-c", "lib");
  expect(idsIn(plan.stdout)).toEqual(inState("missing", "doubtful"));
  if (kind !== "command" || name !== "slice" || mirror.nights().length === 0) return;
  const shown = mirror.view().items.filter(({ state }) => state !== "given-up");
  expect(shown.map(({ title, state }) => `${title} ${state}`).sort()).toEqual(
    tracks.map(({ title, state }) => `${title} ${state}`).sort(),
  );
  expect([idsIn(mirror.missingText()), inState("recorded")]).toEqual([inState("missing", "doubtful"), []]);
}

const number = fc.constantFrom(...NUMBERS);
const name = fc.constantFrom(...Object.keys(COMMANDS), "slice", "week", "week");
const step = (weight, kind, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), ...fields }, { noNullPrototype: true }),
});
const steps = fc.oneof(
  step(9, "command", { name }),
  step(3, "kill", { name, count: fc.integer({ min: 1, max: 8 }) }),
  step(6, "decide", { choice: fc.nat(99), shift: fc.constantFrom(0, -700, 4000), undoes: fc.boolean() }),
  step(2, "undo"),
  step(2, "spoil", { number, deletes: fc.boolean() }),
  step(2, "impostor", { number, folder: fc.constantFrom("tracks", "lib"), hasId: fc.boolean() }),
  step(3, "night", { number, isTwice: fc.boolean(), daysAhead: fc.constantFrom(0, 0, 3650, -3650) }),
  step(2, "failingReads", { name, count: fc.integer({ min: 1, max: 6 }) }),
  step(2, "mount", { hasStray: fc.boolean() }),
  step(1, "tear", { night: fc.nat(1), both: fc.boolean() }),
  step(1, "unmountMidway", { count: fc.integer({ min: 1, max: 4 }) }),
  ...["tag", "rip", "organise"].map((kind) => step(1, kind, { number })),
  ...["powerCut", "addOwn"].map((kind) => step(1, kind)),
);

const SEEDS = (process.env.MODEL_SEEDS ?? "1,2,7").split(",").map(Number);

test.concurrent.each(SEEDS)("no music is lost, and all commands agree on every track (seed %d)", async (seed) => {
  const [sequence] = fc.sample(fc.noBias(fc.array(steps, { minLength: 14, maxLength: 14 })), { seed, numRuns: 1 });
  using mirror = await openMirror();
  const model = { nights: [], kept: [], known: new Map(), decided: [], theirs: new Set(), pinned: new Map() };
  for (const plays of NIGHTS) addNight(mirror, model, plays);
  mkdirSync(mirror.path("lib"));
  writeFileSync(mirror.path("week.toml"), 'promote = true\nclean = true\ncontent = ["lib"]\n');
  const first = { kind: "command", name: seed % 2 ? "slice" : "phone" };
  const all = [first, ...sequence, { kind: "command", name: "week" }, { kind: "recovery" }];
  model.kept = await piecesKept(mirror, model);
  for (const [index, one] of all.entries()) {
    try {
      await STEPS[one.kind](mirror, model, one);
      await expectNothingLost(mirror, model, one);
      await expectAgreement(mirror, one);
    } catch (error) {
      console.error(`Seed ${seed}: ${JSON.stringify(all.slice(0, index + 1))}`);
      throw error;
    }
  }
});
