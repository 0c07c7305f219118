// Random sequences of commands, decisions and accidents, held against what must be true after each.

import { expect, test } from "bun:test";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import fc from "fast-check";
import { damage, doubt, openMirror, piece, RATE, skipped, tearLog } from "../support/mirror.ts";
import { filesIn, output, run, SLICE } from "../support/run.ts";
import { ALBUM_FOLDER } from "../support/studio.ts";
import { bytesOf, spotifyId } from "../support/synthetic.ts";
import { decode, encode } from "../support/witness.ts";

const NIGHTS = [
  [1, 2, doubt(3), 4],
  [{ number: 5, heard: skipped }, 2, 6],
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
};
const CALLS = "fsync,rename,renameat,unlink,unlinkat,link,linkat";
const isMounted = (mirror) => !existsSync(mirror.path("unmounted"));

function addNight(mirror, model, plays) {
  model.nights.push({ folder: `${mirror.addNight(plays)}`, numbers: numbersOf(plays) });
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
  mount(mirror) {
    if (isMounted(mirror)) return mirror.files("lib").length > 0 && mirror.unmount();
    rmSync(mirror.path("lib"), { recursive: true });
    renameSync(mirror.path("unmounted"), mirror.path("lib"));
  },
  night: (mirror, model, { number }) => addNight(mirror, model, [number]),
  tear(_, { nights }, { night, both }) {
    const { folder } = nights[night];
    if (["timestamps.txt", "events.jsonl"].every((name) => existsSync(`${folder}/session_${name}`)))
      tearLog(folder, 9, both);
  },
  spoil(mirror, model, { number, deletes }) {
    model.isTouched = true;
    for (const path of filesOf(mirror, number, ["tracks", "lib"])) {
      model.theirs.delete(sumOf(path));
      (deletes ? rmSync : damage)(path);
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
    Object.assign(model, { isTouched: true }).theirs.add(sumOf(path));
  },
  /** Beside each of our tracks a note, and beside each playlist an edited copy. */
  addOwn(mirror, { theirs }) {
    for (const path of allFiles(mirror).filter((one) => /\.(flac|m3u8)$/.test(one) && !/_review|mine/.test(one))) {
      const isPlaylist = path.endsWith(".m3u8");
      const own = `${dirname(path)}/mine ${theirs.size}.${isPlaylist ? "m3u8" : "txt"}`;
      writeFileSync(own, `${isPlaylist ? readFileSync(path) : ""}# ${theirs.size}\n`);
      theirs.add(sumOf(own));
    }
  },
  async tag(mirror, model, { number }) {
    for (const path of filesOf(mirror, number, ["tracks"]).filter((one) => one.endsWith(".flac"))) {
      model.theirs.delete(sumOf(path));
      await output(["metaflac", `--set-tag=COMMENT=${model.theirs.size}`, path]);
      Object.assign(model, { isTouched: true }).theirs.add(sumOf(path));
    }
  },
  decide,
  async undo(mirror, { decided }) {
    if (!existsSync(mirror.path("tracks/_review/index.html"))) return;
    await using desk = await mirror.serve();
    if (!(await desk.undo()).isRefused) decided.pop();
  },
};

/** The first rule. Music may go only if the user has turned it down, or has destroyed it. */
async function expectNothingLost(mirror, model, { kind }) {
  const kept = await piecesKept(mirror, model);
  const lost = model.kept.filter((number) => !kept.includes(number) && !model.decided.includes(number));
  if (kind !== "spoil") expect(lost, "lost pieces").toEqual([]);
  model.kept = kept;
  expect([...model.theirs.difference(new Set(allFiles(mirror).map(sumOf)))], "lost files of the user's").toEqual([]);
  if (!isMounted(mirror)) expect(readdirSync(mirror.path("lib"))).toEqual([]);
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
  step(2, "night", { number }),
  step(1, "tear", { night: fc.nat(1), both: fc.boolean() }),
  step(1, "unmountMidway", { count: fc.integer({ min: 1, max: 4 }) }),
  step(1, "tag", { number }),
  ...["mount", "powerCut", "addOwn"].map((kind) => step(1, kind)),
);

const SEEDS = (process.env.MODEL_SEEDS ?? "1,2,7").split(",").map(Number);

test.concurrent.each(SEEDS)("no music is lost, and all commands agree on every track (seed %d)", async (seed) => {
  const [sequence] = fc.sample(fc.noBias(fc.array(steps, { minLength: 14, maxLength: 14 })), { seed, numRuns: 1 });
  using mirror = await openMirror();
  const model = { nights: [], kept: [], known: new Map(), decided: [], theirs: new Set() };
  for (const plays of NIGHTS) addNight(mirror, model, plays);
  mkdirSync(mirror.path("lib"));
  writeFileSync(mirror.path("week.toml"), 'promote = true\nclean = true\ncontent = ["lib"]\n');
  const first = { kind: "command", name: seed % 2 ? "slice" : "phone" };
  const all = [first, ...sequence, { kind: "command", name: "week" }];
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
