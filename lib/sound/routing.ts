// Keeps the player's streams in the sink, and watches the path for faults.

import { causeOf } from "../system/errors.ts";
import { log } from "../system/terminal.ts";
import { findPathFaults, type PathFaults } from "./path-faults.ts";
import { isPlayersStream } from "./player-streams.ts";
import {
  type Device,
  isPipeWire,
  listSinks,
  listSources,
  listStreams,
  pactl,
  type ServerInfo,
  type Stream,
  serverInfo,
  watchServer,
} from "./server.ts";
import type { SinkSpec } from "./sink.ts";

/** Between two looks at the server, so that a storm of events costs little. */
const REST_MS = 100;
/** The session manager, placing a new stream, can undo a move without an event. So each is checked, a few times. */
const RECHECK = { ms: 300, times: 6 };
const RESUBSCRIBE_MS = 500;
/** A new stream shows a volume of zero until it is linked. */
const SETTLE_MS = 500;

export interface RoutingListener {
  /** A stream that appeared during the recording was moved in, by us or by the session manager. */
  movedNewStream(): void;
  faults(faults: PathFaults): void;
}

export interface Routing {
  /** Looks at the server again, soon. */
  sync(): Promise<void>;
  /** Stops routing. Resolves to whether the player is still sounding into the sink. */
  stop(): Promise<boolean>;
  /** Returns the streams that were moved to where they came from. */
  giveBack(): Promise<void>;
}

export function startRouting(
  spec: SinkSpec,
  playerName: string,
  player: () => { pid?: number; volume?: number },
  listener: RoutingListener,
): Routing {
  const isPlayers = (stream: Stream): boolean => isPlayersStream(stream, playerName, player().pid);
  const asksForSink = ({ properties }: Stream): boolean =>
    [properties["target.object"], properties["node.target"]].includes(spec.name);
  let homeSink: string | undefined;
  /** The streams that were there before the recording. */
  let original: Set<number> | undefined;
  const moved = new Set<number>();
  const firstSeenMs = new Map<number, number>();
  let running: Promise<void> | undefined;
  let isDue = false;
  let rechecksLeft = 0;
  let isStopped = false;

  async function moveIn(stream: Stream, sinks: Device[]): Promise<void> {
    homeSink = sinks.find(({ index }) => index === stream.sink)?.name ?? homeSink ?? "@DEFAULT_SINK@";
    if (!moved.has(stream.index)) rechecksLeft = RECHECK.times;
    moved.add(stream.index);
    await pactl("move-sink-input", String(stream.index), spec.name);
  }

  /** WirePlumber remembers a move, and repeats it for the next stream, but may link that to the speakers first. */
  function mayHaveStrayed(stream: Stream, info: ServerInfo): boolean {
    return isPipeWire(info) && info.default_sink_name !== spec.name && !asksForSink(stream);
  }

  async function look(): Promise<void> {
    const [sinks, streams] = await Promise.all([listSinks(), listStreams()]);
    const sink = sinks.find(({ name }) => name === spec.name);
    if (!sink) return;
    const playerStreams = streams.filter(isPlayers);
    original ??= new Set(streams.map(({ index }) => index));
    const isNew = ({ index }: Stream): boolean => !original?.has(index);
    const unseen = playerStreams.filter(({ index }) => !firstSeenMs.has(index));
    for (const { index } of unseen) firstSeenMs.set(index, performance.now());
    if (unseen.length > 0) setTimeout(sync, SETTLE_MS + REST_MS);
    for (const stream of playerStreams.filter((candidate) => candidate.sink !== sink.index)) {
      await moveIn(stream, sinks);
      const wasOnItsWay = asksForSink(stream) && !sinks.some(({ index }) => index === stream.sink);
      if (isNew(stream) && !wasOnItsWay) listener.movedNewStream();
    }
    const [info, sources] = await Promise.all([serverInfo(), listSources()]);
    for (const stream of unseen) {
      if (isNew(stream) && !moved.has(stream.index) && mayHaveStrayed(stream, info)) listener.movedNewStream();
    }
    const hasSettled = ({ index }: Stream): boolean => performance.now() - (firstSeenMs.get(index) ?? 0) >= SETTLE_MS;
    const monitor = sources.find(({ name }) => name === `${spec.name}.monitor`);
    const otherStreams = streams.filter((stream) => stream.sink === sink.index && !playerStreams.includes(stream));
    listener.faults(
      findPathFaults({
        info,
        captureRate: spec.rate,
        sink,
        monitor,
        playerStreams: playerStreams.filter(hasSettled),
        otherStreams,
        playerVolume: player().volume,
      }),
    );
  }

  async function lookWhileDue(): Promise<void> {
    while (isDue && !isStopped) {
      isDue = false;
      await look().catch((error) => log.debug(`Routing: ${causeOf(error)}`));
      if (isDue) await Bun.sleep(REST_MS);
    }
    running = undefined;
    if (rechecksLeft-- > 0) setTimeout(sync, RECHECK.ms);
  }

  function sync(): Promise<void> {
    if (isStopped) return Promise.resolve();
    isDue = true;
    running ??= lookWhileDue();
    return running;
  }

  async function resubscribe(): Promise<void> {
    await Bun.sleep(RESUBSCRIBE_MS);
    if (isStopped) return;
    // A restarted server numbers its streams anew.
    for (const known of [original, moved, firstSeenMs]) known?.clear();
    unsubscribe = watchServer(sync, resubscribe);
    await sync();
  }
  let unsubscribe = watchServer(sync, resubscribe);

  async function streamsInSink(): Promise<Stream[]> {
    const [sinks, streams] = await Promise.all([listSinks(), listStreams()]).catch(() => [[], []]);
    const sink = sinks.find(({ name }) => name === spec.name);
    return streams.filter((stream) => stream.sink === sink?.index && isPlayers(stream));
  }

  return {
    sync,
    async stop() {
      isStopped = true;
      unsubscribe();
      await running;
      return (await streamsInSink()).some((stream) => !stream.corked);
    },
    async giveBack() {
      if (!homeSink) return;
      for (const { index } of await streamsInSink()) {
        await pactl("move-sink-input", String(index), homeSink).catch((error) =>
          log.debug(`Routing: ${causeOf(error)}`),
        );
      }
    },
  };
}
