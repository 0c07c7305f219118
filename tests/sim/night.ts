// A night from a seed, and the rules that every night must keep.

import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { comparer, markProved } from "../../lib/cut/compare-plays.ts";
import { excerptOf } from "../../lib/cut/proved.ts";
import { survey } from "../../lib/cut/survey.ts";
import { RECORD_JOBS } from "../../lib/record/night/jobs.ts";
import { findRecordings, readRecording } from "../../lib/recording/reader.ts";
import { samplesOf } from "../../lib/recording/samples.ts";
import { inlinePool } from "../../lib/system/pool.ts";
import { sum } from "../../lib/system/statistics.ts";
import { beVerbose, log } from "../../lib/system/terminal.ts";
import { isMusic, refOfPlayerTrack } from "../../lib/track/ids.ts";
import { verdictOf } from "../../lib/track/impairments.ts";
import { infoFromPlayer } from "../../lib/track/info.ts";
import { scratch } from "../support/run.ts";
import { seeded } from "../support/signals.ts";
import { drawControl, drawGlitches, leavesTrace } from "./glitches.ts";
import { drawHabits } from "./habits.ts";
import { linkOf } from "./mpris.ts";
import { drawCatalogue, RATE } from "./music.ts";
import { FOREIGN } from "./player.ts";
import { faultOf, inexactnessOf } from "./truth.ts";
import { FAULT_SPANS, recordSimulated } from "./world.ts";

process.env.XDG_CACHE_HOME = scratch();
const LIST = "spotify:playlist:sim";
const RETAKES = 2;
/** The longest that the player may be silent: a start that never comes is waited for, in more than one way. */
const MAX_REST_SEC = 90;

export const judging = {
  pool: inlinePool(RECORD_JOBS),
  async describe(track) {
    const info = isMusic(refOfPlayerTrack(track)) ? infoFromPlayer(track) : undefined;
    return { info, lengthMs: info?.lengthMs };
  },
};

export function errandOf(track, habits) {
  const { title, artist, album, albumId, number, seconds } = track;
  const link = linkOf(track, habits);
  const info = {
    title,
    artists: [artist],
    album,
    albumArtists: [],
    trackNumber: number,
    lengthMs: Math.floor(1000 * seconds),
  };
  return { link, info: link.startsWith("file:") ? info : { ...info, albumId } };
}

/** Half are aimed: at a start from rest, which may be a hearing's, or at a track's end, which may be a join. */
export function drawFaults(random, count, withinSec, kinds = Object.keys(FAULT_SPANS)) {
  return Array.from({ length: count }, () => {
    const aim = random.pick([undefined, undefined, "start", "end"]);
    // Zeros are the fault that leaves no trace in the log.
    const kind = aim && random.next() < 0.4 ? "hole" : random.pick(kinds);
    const [low, high] = FAULT_SPANS[kind];
    const seconds = low && low * (high / low) ** random.next();
    const fault = { kind, seconds, atSec: random.between(1, withinSec) };
    if (aim) {
      const atSec = random.pick([-random.next() * Math.min(seconds, 1.5), random.between(-0.3, 0.3)]);
      const edgeCount = (withinSec / 17) * random.pick(aim === "start" ? [1, 2, 5] : [1, 2]);
      Object.assign(fault, { aim, atSec, nth: Math.floor(random.next() * edgeCount) });
    }
    // Some come back at once.
    return random.next() < 0.15
      ? [fault, { ...fault, atSec: fault.atSec + fault.seconds + random.between(0.05, 1) }]
      : [fault];
  }).flat();
}

/** A third of the nights have none. The quick way is held only to the glitches that leave a trace. */
function drawUnlisted(seed, habits, kind) {
  const random = seeded(seed + 3e6);
  if (random.next() < 0.33) return { habits };
  const all = { ...habits, ...drawControl(random) };
  const glitches = drawGlitches(random, random.pick([1, 1, 2, 3]), all);
  return { habits: all, glitches: glitches.filter((one) => kind === "led" || leavesTrace(one, all)) };
}

/** The `kind` is "led", "quick" (led with --no-verify), "followed", or "plain" (followed with no retakes). */
export function drawNight(seed, kind = "led") {
  const random = seeded(seed);
  const habits = drawHabits(random);
  const albums = drawCatalogue(seed, 3);
  const leads = kind === "led" || kind === "quick";
  const mode = leads ? random.pick(["want", "want", "want", "queue"]) : "follow";
  const run = albums[0].slice(random.pick([0, 0, 1]), 3);
  const tracks = [...run, ...albums.slice(1, random.pick([2, 3])).map(random.pick)];
  if (mode === "want" && random.next() < 0.1) tracks.at(-1).isDead = true;
  // Only a player that is led has its volume and its order set, and only a listed playlist shows what is foreign.
  if (mode === "follow")
    Object.assign(habits, { volume: 1, shuffle: false, afterList: habits.afterList === "park" ? "park" : "stop" });
  const faults = drawFaults(random, random.pick([0, 0, 1, 1, 2, 4]), 17 * tracks.length);
  return {
    seed,
    habits,
    albums,
    mode,
    tracks,
    faults,
    limitSec: 1500 + sum(faults.map(({ seconds }) => seconds)),
    hasForeign: mode === "queue" && random.next() < 0.3,
    verify: kind === "followed" ? !habits.dithers && random.next() < 0.04 : kind === "led",
    ...(kind === "plain" && { retakes: 0 }),
    ...(leads && drawUnlisted(seed, habits, kind)),
  };
}

/** Everything that is said to the user while `run` runs. */
export async function withLog(run) {
  const [lines, { reporters }, { level }] = [[], log.options, log];
  beVerbose();
  log.setReporters([{ log: ({ type, args }) => lines.push(`${type}: ${args.join(" ")}`) }]);
  try {
    return [await run(), lines];
  } finally {
    log.setReporters(reporters);
    log.level = level;
  }
}

const isLed = ({ mode }) => mode !== "follow";

/** Records the night, and slices it from its files alone. */
export async function playNight(night) {
  const { habits, mode, tracks, hasForeign, verify = isLed(night), retakes = 4, limitSec = 900 } = night;
  const folder = join(scratch(), "night");
  const members = tracks.map((track) => ({ ...errandOf(track, habits), flaws: night.flaws }));
  const items = night.items ?? { want: members, queue: [{ link: LIST, isList: true, members }], follow: [] }[mode];
  const options = {
    mode,
    items,
    whyKnown: night.whyKnown,
    clientFlaws: night.clientFlaws,
    spareLink: night.spare && linkOf(night.spare, habits),
    play: mode === "follow",
    retakes,
    verify,
    idleSec: mode === "follow" ? 20 : undefined,
  };
  const lists = { [LIST]: hasForeign ? tracks.toSpliced(2, 0, FOREIGN) : tracks };
  const preload = mode === "follow" || (night.seed % 3 === 0 && !tracks[0].isDead) ? [tracks, 4.2] : undefined;
  const [result, lines] = await withLog(() =>
    recordSimulated(options, judging, { preload, ...night, folder, lists, limitSec }),
  );
  const [source] = findRecordings(folder, {});
  const recording = await survey(readRecording(source), { ...judging, searchWindowSec: 10 });
  const takes = recording.plays.map((play) => ({ ...play, recording }));
  for (const own of Map.groupBy(takes, ({ key }) => key).values()) await markProved(own, comparer(judging.pool));
  const whole = takes
    .filter((take) => verdictOf(take).kind === "whole")
    .map((take) => ({ ...take, audio: samplesOf(excerptOf(recording.wav, take.cut)) }));
  const events = readFileSync(source.events, "utf8").trim().split("\n").map(JSON.parse);
  if (!process.env.KEEP_SCRATCH) rmSync(folder, { recursive: true });
  const delivered = tracks.filter(({ title }) => whole.some(({ track }) => track.title === title));
  return { ...result, lines, takes, whole, delivered, events };
}

/** Inference cannot be held to every track. These are the tracks and the retakes that a followed night is excused. */
function excusesOf({ habits, faults = [], verify }, { player, spans }) {
  const isRounded = /rounded|floored/.test(habits.lengths);
  // One take cannot tell a track's own sudden silence from a dropout. A rounded length or a gapless join can hide a cut.
  const isPlain = ({ shape, isGapless }) =>
    !shape.gates?.length &&
    !(shape.tail && !shape.fade) &&
    !(shape.head && (habits.gapSec || !shape.fade)) &&
    !isGapless &&
    !verify &&
    !isRounded;
  const isStruck = ({ track, frame }) =>
    spans.some(
      (span) => span.frame < frame + (track.seconds + 4) * RATE && (span.endFrame ?? span.frame) > frame - 4 * RATE,
    );
  return {
    mayBeRetaken: (track) => !isPlain(track),
    // record does not start a player that has died, and a list that has stopped cannot be gone back into.
    mayBeLost: (track) =>
      (isRounded && !habits.canRepeat && !track.shape.fade) ||
      player.plays.filter((play) => play.track === track && isStruck(play)).length >
        RETAKES - (isPlain(track) ? 0 : 1) ||
      faults.some(({ kind }) => kind === "death"),
  };
}

/** Each rule that the night broke. A led night has no excuses. */
export function brokenRules(night, played) {
  const { habits, tracks, albums, faults = [], verify = isLed(night) } = night;
  const { whole, lines, delivered, player, agenda } = played;
  const excuses = isLed(night) ? undefined : excusesOf(night, played);
  const playable = tracks.filter(({ isDead }) => !isDead);
  const broken = [];
  for (const { track, cut, audio } of whole) {
    const source = [...albums.flat(), FOREIGN].find(({ title }) => title === track.title);
    const fault = source ? (isLed(night) ? inexactnessOf : faultOf)(audio, source, habits) : "it was not asked for";
    if (fault) broken.push(`wrong: ${track.title} at ${cut.startFrame / RATE} s: ${fault}`);
  }
  if (played.reason === "the duration is over" || played.longestRestSec > MAX_REST_SEC)
    broken.push(`stands still: ${played.reason}`);
  for (const track of playable) {
    if (!delivered.includes(track) && !excuses?.mayBeLost(track)) broken.push(`lost: ${track.title}`);
    if (agenda.unplayed.some(({ link }) => link === linkOf(track, habits))) broken.push(`blamed: ${track.title}`);
  }

  if (faults.length > 0 || night.glitches) return broken;
  const warnings = lines.filter(
    (line) => line.startsWith("warn") && !tracks.some(({ isDead, title }) => isDead && line.includes(title)),
  );
  if (warnings.length > 0 || played.failed) broken.push(`warning: ${warnings[0] ?? played.reason}`);
  for (const track of playable.filter((one) => !excuses?.mayBeRetaken(one))) {
    const count = player.runs.filter((run) => run.track === track && run.frames > 0.9 * track.seconds * RATE).length;
    if (count > (verify ? 2 : 1)) broken.push(`retake: ${track.title} was played whole ${count} times`);
  }
  return broken;
}

/** Resolves to the broken rules, each with the seed that replays it. */
export async function checkNight(seed, kind) {
  const night = drawNight(seed, kind);
  return brokenRules(night, await playNight(night)).map((rule) => `seed ${seed}: ${rule}`);
}

/** What a person needs to understand one night. */
export function story(night, { lines, takes, spans, player, reason }) {
  const time = (frame) => (frame / RATE).toFixed(3);
  return [
    `${night.mode} ${Object.entries(night.habits)
      .flatMap(([name, value]) => (value ? [value === true ? name : `${name}=${value.toFixed?.(2) ?? value}`] : []))
      .join(" ")}`,
    ...night.tracks.map(
      ({ title, seconds, shape, loopSec, isGapless }) =>
        `${title}: ${seconds.toFixed(3)} s ${JSON.stringify({ ...shape, loopSec, isGapless }, (_, value) => (value?.toFixed ? Number(value.toFixed(2)) || undefined : value))}`,
    ),
    ...(night.glitches ?? []).map((glitch) => JSON.stringify(glitch)),
    ...spans.map(({ kind, frame, endFrame }) => `fault: ${kind} ${time(frame)}-${time(endFrame)}`),
    `truth: ${player.plays.map(({ track, frame }) => `${track.title}@${time(frame)}`).join(", ")}`,
    ...lines,
    `ended: ${reason}`,
    ...takes.map(
      (take) =>
        `${take.track.title} named ${time(take.frame)} anchor ${time(take.anchorFrame)} cut ${take.cut ? `${time(take.cut.startFrame)}-${time(take.cut.endFrame)}` : "none"}: ${verdictOf(take).kind} ${take.impairments.map((one) => one.reason).join(" ")}`,
    ),
  ].join("\n");
}
