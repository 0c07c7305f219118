// One simulated desktop: clock, bus, player, sound server and disk, and the faults that strike them.

import { closeSync, mkdirSync, openSync, writeFileSync, writevSync } from "node:fs";
import { newShutdown } from "../../lib/record/capture/shutdown.ts";
import { runLoop } from "../../lib/record/night/loop.ts";
import { connectPlayer } from "../../lib/record/player/player.ts";
import { recordingFiles } from "../../lib/recording/layout.ts";
import { formatCaptureLog, formatTimestamp } from "../../lib/recording/srs-logs.ts";
import { wavHeader } from "../../lib/recording/wav-writer.ts";
import { seeded } from "../support/signals.ts";
import { simulatedClock } from "./clock.ts";
import { simulatedBus } from "./mpris.ts";
import { RATE } from "./music.ts";

const BLOCK_MS = 50;
const FLUSH_MS = 500;
/** The capture holds its audio for this long, as the real one does. */
const HELD_FRAMES = 0.2 * RATE;
const INTRUDER = "Another program (Chimes) played into the sink. Send it to another output.";
const DIPPED = "The player's stream is at 30% volume. Set it to 100%.";

/** How long each kind lasts, in seconds. */
export const FAULT_SPANS = {
  stall: [0.02, 3],
  hole: [0.006, 1.5],
  xrun: [0.02, 0.05],
  pause: [0.3, 5],
  "lost sink": [0.3, 2],
  intruder: [0.2, 6],
  mute: [0.5, 6],
  "slow disk": [3, 20],
  "late signals": [2, 20],
  "ignored command": [0, 0],
  death: [2, 15],
  /** The network is gone: the status stays Playing, and the position stands. */
  outage: [1, 400],
};

/** As the real writer, it puts what is queued on the disk twice a second, unless the disk is slow. */
function simulatedWriter(folder, clock, troubles) {
  const paths = recordingFiles(folder);
  let [queued, dataBytes, startUnixSec] = [[], 0, 0];
  const logs = { events: "", timestamps: "", captureLog: "" };
  function flush() {
    dataBytes += writevSync(fd, [Buffer.concat(queued)], wavHeader(RATE, 0).length + dataBytes);
    queued = [];
    writevSync(fd, [wavHeader(RATE, dataBytes)], 0);
  }
  function keepFlushing() {
    if (!troubles["slow disk"]) flush();
    clock.after(FLUSH_MS, keepFlushing);
  }
  mkdirSync(folder, { recursive: true });
  const fd = openSync(paths.recording, "w");
  keepFlushing();
  const event = (line) => (logs.events += `${JSON.stringify(line)}\n`);
  return {
    folder,
    begin(header) {
      startUnixSec = header.startUnixSec;
      logs.captureLog = formatCaptureLog(startUnixSec, "Sink.monitor", RATE);
      event({ type: "session", version: 1, ...header });
    },
    flush: async () => troubles["slow disk"] || flush(),
    audio: (frames) => queued.push(frames),
    event,
    timestamp: (frame, track) => (logs.timestamps += formatTimestamp(startUnixSec + frame / RATE, track)),
    close() {
      flush();
      closeSync(fd);
      for (const [name, text] of Object.entries(logs)) writeFileSync(paths[name], text);
    },
  };
}

/**
 * Runs the real loop. `faults` have a `kind`, `atSec` and `seconds`. With `aim`, a fault's `atSec` counts from the
 * moment when the `nth` "start" from rest or track's "end" sounds. `person` has `atSec` and a `command`.
 * `watch` is given the clock.
 * The result also has the player, and `spans`: the frames that each fault covered.
 */
export async function recordSimulated(options, judging, night) {
  const { folder, habits, faults = [], person, limitSec, startUnixSec = 1.8e9, preload, isAbsent } = night;
  const [clock, random] = [simulatedClock(), seeded(night.seed)];
  const troubles = {};
  const routing = {
    state: { isInPlace: true, isRunning: false },
    sync: async () => {},
    stop: async () => {},
  };
  let [madeFrames, recordedFrames, strayFrames] = [0, 0, habits.strays ? Math.round(0.3 * RATE) : 0];
  let [listener, router, isStopped] = [];
  let [longestRestSec, lastSoundSec] = [0, 0];
  const held = [];
  function passOn(untilFrame) {
    while (held[0]?.endFrame <= untilFrame) listener.audio(Buffer.from(held.shift().block.buffer));
  }

  function catchUp() {
    const count = Math.floor((clock.nowMs() * RATE) / 1000) - madeFrames;
    if (count === 0) return;
    const block = new Float32Array(2 * count);
    const wasSounding = player.sounding();
    if (!troubles.stall && !troubles.outage) player.render(block, recordedFrames);
    madeFrames += count;
    routing.state.isRunning = player.status === "Playing" && !night.isElsewhere;
    if (night.isElsewhere) block.fill(0);
    if (wasSounding || troubles.outage) lastSoundSec = clock.nowMs() / 1000;
    longestRestSec = Math.max(longestRestSec, clock.nowMs() / 1000 - lastSoundSec);
    const isAstray = strayFrames > 0 && (wasSounding || player.sounding());
    if (isAstray) strayFrames -= count;
    if (isAstray && strayFrames <= 0) router.met("stray", 0.6, 0);
    for (let at = 0; troubles.dip && at < block.length; at++) block[at] *= 0.027;
    if (troubles.hole || troubles.mute || isAstray) block.fill(0);
    for (let at = 0; troubles.intruder && at < block.length; at++)
      block[at] += 0.1 * Math.sin((madeFrames - count + (at >> 1)) / 3);
    if (troubles["lost sink"] || isStopped || !listener) return;
    recordedFrames += count;
    held.push({ block, endFrame: recordedFrames });
    passOn(recordedFrames - HELD_FRAMES);
  }
  const seen = { start: 0, end: 0 };
  function foresee(edge, inSec) {
    if (edge === "start" && habits.straysAgain && random.next() < 0.05) strayFrames = Math.round(0.046 * RATE);
    for (const fault of faults.filter(({ aim, nth }) => aim === edge && nth === seen[edge]))
      clock.after(Math.max(0, 1000 * (inSec + fault.atSec)), () => strike(fault));
    seen[edge]++;
  }
  function struck({ effect, trigger, isReported }, frame, frames) {
    spans.push({ kind: `${effect} by ${trigger}`, frame, endFrame: frame + frames });
    const seconds = frames / RATE;
    if (isReported) clock.after(1000 * seconds + 1000, () => router.met("xrun", seconds + 2.2, 0));
  }
  const parts = { random, clock, troubles, catchUp, foresee, struck };
  const { bus, player, setOwner, loadsMs } = simulatedBus({ ...night, ...parts });
  player.die = () => clock.after(300, () => strike({ kind: "death", seconds: 5 }));
  if (preload) player.preload(...preload);
  if (isAbsent) setOwner(undefined);
  function beat() {
    catchUp();
    clock.after(BLOCK_MS, beat);
  }
  beat();

  const reported = {};
  /** The server's word comes late, and is dated back. */
  function report(fault, message) {
    clock.after(random.between(50, 250), () => {
      reported[fault] = troubles[{ muted: "mute", volume: "dip" }[fault] ?? fault] ? message : undefined;
      if (!reported[fault]) router.faults({ ...reported, [fault]: message }, 0.6);
      router.faults(reported, 0.6);
    });
  }
  const effects = {
    /** An xrun that nothing reports. */
    slip: (seconds) => void player.render(new Float32Array(2 * Math.round(seconds * RATE)), recordedFrames),
    xrun(seconds) {
      effects.slip(seconds);
      clock.after(random.between(100, 2000), () => router.met("xrun", 2.2, 0));
    },
    pause() {
      if (player.status !== "Playing") return;
      player.commands.Pause();
      return player.commands.Play;
    },
    "lost sink"() {
      passOn(recordedFrames);
      listener.outage(recordedFrames, recordedFrames, "the sink went away");
      if (random.next() < 0.5) player.commands.Pause();
      return listener.recovered;
    },
    intruder: () => report("intruder", INTRUDER) ?? (() => report("intruder", INTRUDER)),
    mute: () => report("muted", "The sink is muted.") ?? (() => report("muted", "The sink is muted.")),
    dip: () => report("volume", DIPPED) ?? (() => report("volume", DIPPED)),
    "late signals"() {
      troubles.lateMs = random.between(50, 600);
      return () => (troubles.lateMs = 0);
    },
    "ignored command"() {
      troubles.ignoredCount = 1;
    },
    death: () => setOwner(undefined) ?? (() => setOwner(`:1.${Math.round(clock.nowMs())}`)),
  };
  const spans = [];
  function strike({ kind, seconds }) {
    catchUp();
    troubles[kind] = (troubles[kind] ?? 0) + 1;
    const span = { kind, frame: recordedFrames };
    const undo = effects[kind]?.(seconds);
    spans.push(span);
    clock.after(1000 * seconds, () => {
      catchUp();
      troubles[kind]--;
      span.endFrame = recordedFrames;
      undo?.();
    });
  }
  for (const fault of faults.filter(({ aim }) => !aim)) clock.after(1000 * fault.atSec, () => strike(fault));
  night.watch?.(clock);
  if (person)
    clock.after(1000 * person.atSec, () => catchUp() ?? player.commands[person.command](...(person.body ?? [])));

  const sound = {
    sinkName: "Sink",
    rate: RATE,
    async capture(given) {
      listener = given;
      return {
        startUnixSec,
        now: () =>
          recordedFrames + (troubles["lost sink"] ? 0 : Math.floor((clock.nowMs() * RATE) / 1000) - madeFrames),
        isRunning: () => !troubles["lost sink"],
        async stop() {
          catchUp();
          passOn(recordedFrames);
          isStopped = true;
          return recordedFrames;
        },
      };
    },
    route(_, given) {
      router = given;
      return routing;
    },
  };
  const writer = simulatedWriter(folder, clock, troubles);
  const world = {
    ...judging,
    clock,
    sound,
    writer,
    shutdown: newShutdown(),
    found: { settings: {}, save() {} },
    exists: () => true,
    secondsLeft: () => limitSec - clock.nowMs() / 1000,
  };
  const connected = await connectPlayer("spotify", async () => bus);
  const result = await clock.run(runLoop({ playerName: "spotify", ...options }, { ...world, player: connected }));
  writer.close();
  return { ...result, folder, rate: RATE, player, spans, longestRestSec, loadsMs };
}
