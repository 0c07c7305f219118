// Keeps the player's streams in the sink and everyone else's out, and watches the path for faults.

import { causeOf } from "../../system/errors.ts";
import { log } from "../../system/terminal.ts";
import { type Home, homeOf } from "./give-back.ts";
import { keepOthersOut, watchOverlap } from "./intruders.ts";
import { divertedMessage, findPathFaults, type PathFaults } from "./path-faults.ts";
import { forcedRate, keepsResampler, resetResampler, watchLinks, watchXruns } from "./pipewire.ts";
import { isPlayersStream } from "./player-streams.ts";
import {
  type Device,
  isPipeWire,
  listSinks,
  listSources,
  listStreams,
  moveStream,
  type ServerInfo,
  type Stream,
  serverInfo,
  watchServer,
} from "./server.ts";
import { makeSpareSink, type SinkSpec, spareOf } from "./sink.ts";

/** Between two looks at the server, so that a storm of events costs little. */
const REST_MS = 100;
/** The session manager, placing a new stream, can undo a move without an event. So each is checked, a few times. */
const RECHECK = { ms: 300, times: 6 };
/** A forced rate changes without an event. */
const PATROL_MS = 20_000;
const RESUBSCRIBE_MS = 500;
/** A new stream shows a volume of zero until it is linked. */
const LINKING_MS = 500;
/** The session manager has given a new stream its remembered sink by then, also on a busy machine. */
const RESTORE_MS = 5000;
/** A stream may have sounded for this long when we first see it. */
const UNSEEN_MS = 300;
/** A stream that had to be moved this often is being taken back. It is tried again only when those moves are this old. */
const TUG = { moves: 4, withinMs: 60_000 };
const OTHER_TAB = "Another tab or window of the player is sounding into the recording. Close or mute it.";

const STUCK_RESAMPLER =
  "The player's stream may be resampled, as it began in another sink. Install PipeWire's tools (pw-cli), or route the player to the sink for good.";

export interface RoutedPlayer {
  program: string;
  pid?: number;
  volume?: number;
  /** record leads it, so a moment's loss of sound costs only a hearing. */
  isLed?: boolean;
}

export interface RoutingListener {
  /** Between these two times ago, a stream of the player's was running outside the sink, or the server missed a cycle. */
  met(type: "stray" | "xrun", agoSec: number, untilAgoSec: number): void;
  /** The faults that are present. A new one began `agoSec` ago. */
  faults(faults: PathFaults, agoSec: number): void;
}

export interface Routing {
  /** Looks at the server again, soon. */
  sync(): Promise<void>;
  /** At the last look: whether all of the player's streams were in the sink, and whether one was running there. */
  readonly state: { isInPlace: boolean; isRunning: boolean };
  stop(): Promise<void>;
}

interface StreamNote {
  firstMs: number;
  /** The earliest time at which the stream may have sounded, or 0 if it may be older than the recording. */
  sinceMs: number;
  /** Remembered, since a stream can outlast the process by which it was known. */
  isPlayers?: boolean;
  /** When the stream began to run outside the sink. */
  astrayMs?: number;
  isPlaced: boolean;
  /** foreign: the stream may have kept another sink's resampler. stuck: resetting that resampler failed. */
  resampler?: "foreign" | "stuck";
  movesMs: number[];
}

/** A native stream shows as corked whenever its link is being set up, though it may have run a moment before. */
const mayRun = ({ corked, properties }: Stream, info: ServerInfo): boolean =>
  !corked || (isPipeWire(info) && properties["client.api"] !== "pipewire-pulse");

/** `found` is told where the player was, before that is moved. */
export function startRouting(
  spec: SinkSpec,
  found: { home?: Home; save(): void },
  player: () => RoutedPlayer,
  listener: RoutingListener,
): Routing {
  const isPlayers = (stream: Stream): boolean => isPlayersStream(stream, player().program, player().pid);
  const notes = new Map<number, StreamNote>();
  const state = { isInPlace: false, isRunning: false };
  /** The stream from which the player's home is known. */
  let homeIndex: number | undefined;
  function noteHome(stream: Stream, sinkName: string): void {
    [found.home, homeIndex] = [homeOf(stream, sinkName), stream.index];
    found.save();
  }
  let sinkIndex: number | undefined;
  let faults: PathFaults = {};
  let isOverlapping = false;
  let running: Promise<void> | undefined;
  /** When the next look at the server was asked for, and when the present one was. Faults are dated from then, as a busy server answers late. */
  let dueMs: number | undefined;
  let askedMs = 0;
  let rechecksLeft = 0;
  let isStopped = false;
  let links = watchLinks(spec.name);
  let stopXruns: (() => void) | undefined;

  function report(agoMs = 0): void {
    if (!isStopped)
      listener.faults(
        { ...faults, intruder: others.complaint() ?? (isOverlapping ? OTHER_TAB : undefined) },
        agoMs / 1000,
      );
  }
  const others = keepOthersOut(spec.rate, report, sync);
  const listenToOwn = watchOverlap(spec.rate, (now) => {
    if (now === isOverlapping) return;
    isOverlapping = now;
    report(2 * UNSEEN_MS);
  });

  /** Resolves to false for a stream that something else keeps taking back. */
  async function moveIn(
    stream: Stream,
    note: StreamNote,
    from: Device | undefined,
    info: ServerInfo,
  ): Promise<boolean> {
    const nowMs = performance.now();
    rechecksLeft = RECHECK.times;
    // A new stream is left alone until it is linked, because only then is it known which sink to give it back to.
    if (!from && (!found.home || asksFor(stream)) && nowMs - note.firstMs < LINKING_MS) return true;
    if (!found.home) noteHome(stream, from && from.name !== info.default_sink_name ? from.name : "@DEFAULT_SINK@");
    if (from && mayRun(stream, info)) note.astrayMs ??= note.isPlaced ? askedMs - UNSEEN_MS : note.sinceMs;
    note.movesMs = note.movesMs.filter((ms) => nowMs - ms < TUG.withinMs);
    if (note.movesMs.length >= TUG.moves) return false;
    if (from) note.movesMs.push(nowMs);
    if (from && isPipeWire(info)) note.resampler = "foreign";
    await moveStream(stream, spec.name);
    dueMs ??= nowMs;
    return true;
  }

  /** A new stream may be seen on the default sink just before the session manager gives it the one that it remembers. */
  function correctHome(stream: Stream, { firstMs, sinceMs }: StreamNote, info: ServerInfo): void {
    if (homeIndex !== stream.index || performance.now() - firstMs > RESTORE_MS) return;
    const sinkName = links.cameFrom(stream.properties["node.name"], sinceMs);
    if (sinkName && sinkName !== info.default_sink_name) noteHome(stream, sinkName);
  }

  const asksFor = ({ properties }: Stream): boolean =>
    [properties["target.object"], properties["node.target"]].includes(spec.name);

  async function notePlaced(stream: Stream, note: StreamNote, info: ServerInfo): Promise<void> {
    const [{ sinceMs, isPlaced }, node] = [note, stream.properties["node.name"]];
    const mayHaveStrayed = sinceMs > 0 && isPipeWire(info) && info.default_sink_name !== spec.name && !asksFor(stream);
    // A stream with this property, such as mpv's native one, plays into nothing until it is linked, and so loses its opening.
    const runsUnlinked = stream.properties["node.always-process"] === "true";
    if (!isPlaced && (runsUnlinked || (links.wasElsewhere(node, sinceMs) ?? mayHaveStrayed))) {
      if (mayRun(stream, info)) note.astrayMs = sinceMs;
      if (isPipeWire(info)) note.resampler = "foreign";
    }
    let arrivalMs = runsUnlinked ? 0 : (links.arrivalMs(node) ?? 0);
    if (note.resampler === "foreign" && !stream.corked && (keepsResampler(info) || player().isLed)) {
      note.astrayMs ??= performance.now() - UNSEEN_MS;
      note.resampler = (await resetResampler(stream)) || !keepsResampler(info) ? undefined : "stuck";
      arrivalMs = performance.now();
    }
    const nowMs = performance.now();
    if (note.astrayMs !== undefined)
      listener.met("stray", (nowMs - note.astrayMs) / 1000, arrivalMs > note.astrayMs ? (nowMs - arrivalMs) / 1000 : 0);
    Object.assign(note, { isPlaced: true, astrayMs: undefined });
  }

  async function look(): Promise<void> {
    const [sinks, streams, info] = await Promise.all([listSinks(), listStreams(), serverInfo()]);
    const sink = sinks.find(({ name }) => name === spec.name);
    if (!sink) return void Object.assign(state, { isInPlace: false, isRunning: false });
    if (!isStopped) stopXruns ??= watchXruns(info, spec.name, (agoSec) => listener.met("xrun", agoSec, 0));
    const isDefault = info.default_sink_name === spec.name;
    const spare = sinks.find(({ name }) => name === spareOf(spec.name));
    if (isDefault && !spare) await makeSpareSink(spec.name);
    // When a real output is back, the streams that record parked in the spare sink are sent to it. They would not go by themselves.
    if (spare && !isDefault && info.default_sink_name !== spare.name)
      for (const stream of streams)
        if (stream.sink === spare.index && !isPlayers(stream)) await moveStream(stream, "@DEFAULT_SINK@");
    for (const [index, note] of notes) {
      if (sink.index !== sinkIndex) note.movesMs = [];
      if (!streams.some((stream) => stream.index === index)) notes.delete(index);
    }
    const own = streams.filter((stream) => notes.get(stream.index)?.isPlayers || isPlayers(stream));
    let diverted: string | undefined;
    for (const stream of streams) {
      const note = notes.get(stream.index) ?? {
        firstMs: performance.now(),
        sinceMs: sinkIndex === undefined ? 0 : askedMs - UNSEEN_MS,
        isPlaced: false,
        movesMs: [],
      };
      if (!notes.has(stream.index)) setTimeout(sync, LINKING_MS + REST_MS);
      notes.set(stream.index, note);
      if (!own.includes(stream)) continue;
      note.isPlayers ||= player().pid !== undefined;
      const from = sinks.find(({ index }) => index === stream.sink);
      if (from === sink) await notePlaced(stream, note, info);
      else if (!(await moveIn(stream, note, from, info))) diverted = divertedMessage(from);
      correctHome(stream, note, info);
    }
    sinkIndex = sink.index;
    const inSink = streams.filter((stream) => stream.sink === sink.index);
    const sounding = own.filter((stream) => inSink.includes(stream) && !stream.corked);
    Object.assign(state, { isInPlace: own.every((stream) => inSink.includes(stream)), isRunning: sounding.length > 0 });
    if (isStopped) return;
    listenToOwn(sounding);
    others.see(
      inSink.filter((stream) => !own.includes(stream)),
      isDefault ? spareOf(spec.name) : "@DEFAULT_SINK@",
      askedMs - UNSEEN_MS,
    );
    const [sources, rate] = await Promise.all([listSources(), forcedRate(info)]);
    const monitor = sources.find(({ name }) => name === `${spec.name}.monitor`);
    const playerStreams = own.filter(({ index }) => performance.now() - (notes.get(index)?.firstMs ?? 0) >= LINKING_MS);
    const path = {
      info,
      captureRate: spec.rate,
      sink,
      monitor,
      playerStreams,
      forcedRate: rate,
      playerVolume: player().volume,
    };
    faults = { ...findPathFaults(path), diverted };
    if ([...notes.values()].some(({ resampler }) => resampler === "stuck")) faults.resampled ??= STUCK_RESAMPLER;
    // A stream was muted or turned down some time before this look was asked for.
    report(performance.now() - askedMs + UNSEEN_MS);
  }

  async function lookWhileDue(): Promise<void> {
    while (dueMs !== undefined && !isStopped) {
      [askedMs, dueMs] = [dueMs, undefined];
      await look().catch((error) => log.debug(`Routing: ${causeOf(error)}`));
      if (dueMs !== undefined) await Bun.sleep(REST_MS);
    }
    running = undefined;
    if (rechecksLeft-- > 0 && !faults.diverted) setTimeout(sync, RECHECK.ms);
  }

  function sync(): Promise<void> {
    if (isStopped) return Promise.resolve();
    dueMs ??= performance.now();
    running ??= lookWhileDue();
    return running;
  }

  async function resubscribe(): Promise<void> {
    await Bun.sleep(RESUBSCRIBE_MS);
    if (isStopped) return;
    // A restarted server numbers its streams anew.
    notes.clear();
    stopXruns?.();
    stopXruns = undefined;
    links.stop();
    links = watchLinks(spec.name);
    unsubscribe = watchServer(sync, resubscribe);
    await sync();
  }
  let unsubscribe = watchServer(sync, resubscribe);
  const patrol = setInterval(sync, PATROL_MS);

  return {
    sync,
    state,
    async stop() {
      await Promise.race([sync(), Bun.sleep(LINKING_MS)]);
      isStopped = true;
      clearInterval(patrol);
      unsubscribe();
      links.stop();
      await running;
      stopXruns?.();
      listenToOwn([]);
    },
  };
}
