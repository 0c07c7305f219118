// Random sequences of commands, decisions and accidents, held against a model of what must be true after each.

import { expect, test } from "bun:test";
import { cpSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import fc from "fast-check";
import { damage, holed, openMirror, skipped, tearLog } from "../support/mirror.ts";
import { RECORD, run, SLICE } from "../support/run.ts";
import { spotifyId } from "../support/synthetic.ts";
import { decode } from "../support/witness.ts";

const NIGHTS = [
  [1, 2, { number: 3, heard: holed }, 4],
  [{ number: 5, heard: skipped }, 2, 6],
];
/** The nights that hold each track whole. */
const WHOLE_IN = { 1: [0], 2: [0, 1], 4: [0], 6: [1] };
const NUMBERS = [1, 2, 3, 4, 5, 6];

const filesOf = (mirror, number, folders = ["tracks", "lib", "unmounted"]) =>
  folders
    .filter((folder) => existsSync(mirror.path(folder)))
    .flatMap((folder) => mirror.files(folder).map((name) => mirror.path(folder, name)))
    .filter((path) => !path.includes("_review") && path.includes(`Piece ${number}`));
const isGood = async (path) => (await run(["flac", "-t", "-s", path])).code === 0;

/** The audio that a fresh slice gives with the same decisions must be that of the files. */
async function expectFreshCut(mirror, numbers) {
  rmSync(mirror.path("fresh"), { recursive: true, force: true });
  cpSync(mirror.path("tracks/_review/decisions.json"), mirror.path("fresh/_review/decisions.json"));
  await mirror.command("-o", "fresh");
  for (const number of numbers)
    expect(await decode(filesOf(mirror, number, ["tracks"])[0])).toEqual(
      await decode(filesOf(mirror, number, ["fresh"])[0]),
    );
}

async function decide(mirror, model, { number, action, shift, undoes }) {
  if (!existsSync(mirror.path("tracks/_review/index.html"))) return;
  await using desk = await mirror.serve();
  const item = desk.item(number);
  if (!item?.actions.includes(action)) return;
  const before = mirror.digests();
  const { message, isRefused } = await desk.decide(
    item,
    action,
    action === "accept" && { startFrame: item.cut.startFrame + shift },
  );
  const after = mirror.digests();
  const changed = NUMBERS.filter((one) =>
    Object.keys({ ...before, ...after }).some((name) => name.includes(`Piece ${one}`) && before[name] !== after[name]),
  );
  const named = NUMBERS.filter((one) => message.includes(`Piece ${one}`));
  if (isRefused) return expect(after).toEqual(before);
  expect(named, message).toEqual(expect.arrayContaining(changed));
  if (message.startsWith("Saved")) await expectFreshCut(mirror, named);
  if (undoes) {
    expect((await desk.undo()).isRefused).toBe(false);
    expect(mirror.digests()).toEqual(before);
  } else if (action === "reject") model.excused.add(number);
}

const COMMANDS = {
  slice: ["-c", "lib"],
  promote: ["promote", "-c", "lib"],
  clean: ["clean", "--yes", "-c", "lib"],
  week: ["--promote", "--clean", "-c", "lib"],
};

const STEPS = {
  command: (mirror, _, { name }) => mirror.command(...COMMANDS[name]),
  kill: (mirror, _, { name, count }) =>
    mirror.run([
      "strace",
      "-f",
      "-o",
      "/dev/null",
      "-e",
      `inject=fsync,rename,renameat,unlink,unlinkat,link,linkat:signal=KILL:when=${count}`,
      SLICE,
      ...COMMANDS[name],
    ]),
  spoil(mirror, model, { number, deletes }) {
    for (const path of filesOf(mirror, number, ["tracks", "lib"])) (deletes ? rmSync : damage)(path);
    // The user destroyed the last copy, and no command did.
    if (!WHOLE_IN[number]?.some((night) => existsSync(`${model.nights[night]}/session_record.wav`)))
      model.excused.add(number);
  },
  tear(_, model, { night, both }) {
    if (
      existsSync(`${model.nights[night]}/session_timestamps.txt`) &&
      existsSync(`${model.nights[night]}/session_events.jsonl`)
    )
      tearLog(model.nights[night], 9, both);
  },
  mount(mirror) {
    const isAway = existsSync(mirror.path("unmounted"));
    if (isAway) rmSync(mirror.path("lib"), { recursive: true });
    if (isAway) return renameSync(mirror.path("unmounted"), mirror.path("lib"));
    if (mirror.files("lib").length === 0) return;
    renameSync(mirror.path("lib"), mirror.path("unmounted"));
    mkdirSync(mirror.path("lib"));
  },
  decide,
};

async function expectTrue(mirror, model, { kind, name }) {
  for (const [number, nights] of Object.entries(WHOLE_IN)) {
    const isRecorded = nights.some((night) => existsSync(`${model.nights[night]}/session_record.wav`));
    const isKept =
      isRecorded ||
      model.excused.has(Number(number)) ||
      (await Promise.all(filesOf(mirror, number).map(isGood))).includes(true);
    expect(isKept, `Piece ${number} is lost`).toBe(true);
  }
  if (existsSync(mirror.path("unmounted"))) expect(readdirSync(mirror.path("lib"))).toEqual([]);

  const { tracks } = await mirror.status("-c", "lib");
  const inState = (...states) =>
    tracks
      .filter(({ state }) => states.includes(state))
      .map(({ id }) => id)
      .sort();
  const idsIn = (text) => [...new Set(text.match(/t0{20}\d/g))].sort();
  await Bun.write(mirror.path("wanted"), tracks.map(({ link }) => link).join("\n"));
  const [plan, check] = await Promise.all([
    mirror.run([RECORD, "--want", "wanted", "-c", "lib", "--dry-run"]),
    mirror.command("check", "--id", spotifyId(2), "-c", "lib"),
  ]);
  expect(idsIn(plan.stdout)).toEqual(inState("missing", "doubtful"));
  expect(check.stdout).toBe(inState("have").includes(spotifyId(2)) ? "Already exists.\n" : "Not found.\n");
  if (kind !== "command" || name !== "slice") return;
  expect(
    mirror
      .view()
      .items.map((item) => `${item.title} ${item.state}`)
      .sort(),
  ).toEqual(tracks.map((track) => `${track.title} ${track.state}`).sort());
  expect([idsIn(mirror.missingText()), inState("recorded")]).toEqual([inState("missing", "doubtful"), []]);
}

const [number, name] = [fc.constantFrom(...NUMBERS), fc.constantFrom(...Object.keys(COMMANDS))];
const step = (weight, kind, fields) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), ...fields }, { noNullPrototype: true }),
});
const steps = fc.oneof(
  step(5, "command", { name }),
  step(2, "kill", { name, count: fc.integer({ min: 1, max: 8 }) }),
  step(2, "spoil", { number, deletes: fc.boolean() }),
  step(1, "tear", { night: fc.nat(1), both: fc.boolean() }),
  step(1, "mount", {}),
  step(3, "decide", {
    number,
    action: fc.constantFrom("accept", "reject"),
    shift: fc.constantFrom(0, -700, 4000),
    undoes: fc.boolean(),
  }),
);

const SEEDS = (process.env.MODEL_SEEDS ?? "1,2,3").split(",").map(Number);

test.concurrent.each(SEEDS)("no whole take is lost, and all commands agree on every track (seed %d)", async (seed) => {
  const property = fc.asyncProperty(fc.array(steps, { minLength: 9, maxLength: 9 }), async (sequence) => {
    using mirror = await openMirror();
    const model = { nights: NIGHTS.map((plays) => mirror.addNight(plays)), excused: new Set() };
    mkdirSync(dirname(mirror.path("lib/any")));
    for (const one of [...(seed % 2 ? [{ kind: "command", name: "slice" }] : []), ...sequence]) {
      await STEPS[one.kind](mirror, model, one);
      await expectTrue(mirror, model, one);
    }
  });
  await fc.assert(property, { seed, numRuns: 1, endOnFailure: true });
});
