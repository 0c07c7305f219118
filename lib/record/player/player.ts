// Follows one MPRIS player, through its restarts and those of the bus.

import { type Message, type MessageBus, Variant } from "dbus-native";
import type { Status } from "../../recording/events.ts";
import { askBus, connectBus } from "../../system/bus.ts";
import type { PlayerTrack } from "../../track/announced.ts";
import { parseMetadata } from "./metadata.ts";
import { isNameOf, MPRIS_PREFIX, programOf } from "./names.ts";

const PATH = "/org/mpris/MediaPlayer2";
const PLAYER = `${MPRIS_PREFIX}Player`;
const PROPERTIES = "org.freedesktop.DBus.Properties";
const MATCHES = [
  `type='signal',path='${PATH}'`,
  "type='signal',sender='org.freedesktop.DBus',member='NameOwnerChanged'",
];
const RECONNECT_MS = 15_000;
const RETRY_MS = 250;

export interface PlayerState {
  /** The unique bus name, while the player is there. */
  owner?: string;
  pid?: number;
  status: Status;
  track?: PlayerTrack;
  volume?: number;
  canSeek?: boolean;
  canGoNext?: boolean;
  /** A new object for each `Seeked` signal. */
  lastSeek?: { positionUs: number };
  /** These two are undefined for a player that has no such setting. */
  loopStatus?: string;
  shuffle?: boolean;
}

const SIGNATURES = { Volume: "d", Shuffle: "b", LoopStatus: "s" };
export type SettingName = keyof typeof SIGNATURES;
export type Setting = number | boolean | string;

export type PlayerChange =
  | { type: "metadata"; track: PlayerTrack }
  | { type: "status"; status: Status }
  | { type: "seek"; positionUs: number }
  | { type: "volume"; volume: number }
  | { type: "appeared" | "vanished" | "bus-lost" | "bus-back" | "bus-gone" };

export interface Player {
  readonly state: PlayerState;
  /** Begins to follow; the present state comes as the first changes. */
  follow(listener: (change: PlayerChange) => void): Promise<void>;
  /** Whether the player took the call. */
  call(method: string, signature?: string, ...body: unknown[]): Promise<boolean>;
  /** False if it is absent, or hangs. */
  answers(): Promise<boolean>;
  positionUs(): Promise<number | undefined>;
  set(name: SettingName, value: Setting): Promise<boolean>;
  /** The names of all players on the bus, as `--player` takes them. */
  listPlayers(): Promise<string[]>;
  /** Reads every property again, for a player that filled its fields in without a signal. */
  refresh(): Promise<void>;
  close(): void;
}

function microseconds(value: unknown): number | undefined {
  return typeof value === "number" || typeof value === "bigint" ? Math.max(0, Math.round(Number(value))) : undefined;
}

export async function connectPlayer(name: string, connect = connectBus): Promise<Player> {
  let bus: MessageBus = await connect();
  let state: PlayerState = { status: "Stopped" };
  let emit: (change: PlayerChange) => void = () => {};
  let isClosed = false;

  const matches = (busName: string): boolean => isNameOf(busName, name);

  async function invoke<T>(iface: string, member: string, signature?: string, ...body: unknown[]): Promise<T> {
    if (!state.owner) throw new Error("no player");
    return bus.invoke<T>({
      destination: state.owner,
      path: PATH,
      interface: iface,
      member,
      ...(signature && { signature, body }),
    });
  }

  function setStatus(status: Status): void {
    if (status === state.status) return;
    state.status = status;
    emit({ type: "status", status });
  }

  function apply({
    PlaybackStatus,
    Metadata,
    Volume,
    CanSeek,
    CanGoNext,
    LoopStatus,
    Shuffle,
  }: Record<string, unknown>): void {
    // A track that comes in one signal with a pause never played.
    if (PlaybackStatus === "Paused" || PlaybackStatus === "Stopped") setStatus(PlaybackStatus);
    const heard = parseMetadata(Metadata);
    if (heard && !Bun.deepEquals(heard, state.track)) {
      state.track = heard;
      emit({ type: "metadata", track: heard });
    }
    if (typeof LoopStatus === "string") state.loopStatus = LoopStatus;
    if (typeof Shuffle === "boolean") state.shuffle = Shuffle;
    if (PlaybackStatus === "Playing") setStatus(PlaybackStatus);
    if (typeof CanGoNext === "boolean") state.canGoNext = CanGoNext;
    if (typeof CanSeek === "boolean") state.canSeek = CanSeek;
    if (typeof Volume === "number" && Number.isFinite(Volume) && Volume !== state.volume) {
      state.volume = Volume;
      emit({ type: "volume", volume: Volume });
    }
  }

  async function refresh(): Promise<void> {
    const { owner } = state;
    const all = await invoke<Record<string, unknown>>(PROPERTIES, "GetAll", "s", PLAYER).catch(() => undefined);
    if (all && owner === state.owner) apply(all);
  }

  async function adopt(owner: string): Promise<void> {
    if (state.owner) return;
    const adopted: PlayerState = { owner, status: "Stopped" };
    state = adopted;
    adopted.pid = await askBus<number>(bus, "GetConnectionUnixProcessID", owner).catch(() => undefined);
    emit({ type: "appeared" });
    await refresh();
  }

  async function search(): Promise<void> {
    const names = await askBus<string[]>(bus, "ListNames").catch(() => []);
    for (const busName of names.filter(matches).sort()) {
      await askBus<string>(bus, "GetNameOwner", busName).then(adopt, () => {});
    }
  }

  function forget(): void {
    setStatus("Stopped");
    state = { status: "Stopped" };
  }

  function onMessage({ member, sender, body = [] }: Message): void {
    if (member === "NameOwnerChanged" && sender === "org.freedesktop.DBus" && matches(String(body[0]))) {
      if (body[1] === state.owner) {
        forget();
        emit({ type: "vanished" });
      }
      void (body[2] ? adopt(String(body[2])) : search());
    } else if (sender === state.owner && member === "PropertiesChanged" && body[0] === PLAYER) {
      apply(Object(body[1]));
      if (Array.isArray(body[2]) && body[2].length > 0) void refresh();
    } else if (sender === state.owner && member === "Seeked") {
      state.lastSeek = { positionUs: microseconds(body[0]) ?? 0 };
      emit({ type: "seek", ...state.lastSeek });
    }
  }

  async function listen(): Promise<void> {
    bus.connection.on("message", onMessage);
    for (const rule of MATCHES) await askBus(bus, "AddMatch", rule);
    // A bus that quits ends the connection without closing it.
    const { connection } = bus;
    void new Promise((resolve) => connection.once("end", resolve).once("close", resolve)).then(reconnect);
    await search();
  }

  async function reconnect(): Promise<void> {
    if (isClosed) return;
    emit({ type: "bus-lost" });
    forget();
    for (const deadlineMs = performance.now() + RECONNECT_MS; !isClosed && performance.now() < deadlineMs; ) {
      try {
        bus = await connect();
        await listen();
        return emit({ type: "bus-back" });
      } catch {
        await Bun.sleep(RETRY_MS);
      }
    }
    emit({ type: "bus-gone" });
  }

  return {
    get state() {
      return state;
    },
    follow(listener) {
      emit = listener;
      return listen();
    },
    call: (method, signature, ...body) =>
      invoke(PLAYER, method, signature, ...body).then(
        () => true,
        () => false,
      ),
    answers: () => invoke(PROPERTIES, "GetAll", "s", PLAYER).then(Boolean, () => false),
    positionUs: () => invoke(PROPERTIES, "Get", "ss", PLAYER, "Position").then(microseconds, () => undefined),
    set: (name, value) =>
      invoke(PROPERTIES, "Set", "ssv", PLAYER, name, new Variant(SIGNATURES[name], value)).then(
        // Not every player signals the change.
        () => refresh().then(() => true),
        () => false,
      ),
    async listPlayers() {
      const names = await askBus<string[]>(bus, "ListNames").catch(() => []);
      return [...new Set(names.filter((busName) => busName.startsWith(MPRIS_PREFIX)).map(programOf))].sort();
    },
    refresh,
    close() {
      isClosed = true;
      emit = () => {};
      bus.connection.end();
    },
  };
}
