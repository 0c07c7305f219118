// A session bus with one simulated player on it, for the real lib/player to connect to.

import { EventEmitter } from "node:events";
import { seeded } from "../support/signals.ts";
import { RATE } from "./music.ts";
import { simulatedPlayer } from "./player.ts";

const PLAYER = "org.mpris.MediaPlayer2.Player";
const CORRECTION_MS = 1500;
const NAME = "org.mpris.MediaPlayer2.spotify";

export const linkOf = (track, { kind }) =>
  kind === "files" || kind === "flickering" ? `file:///sim/${track.id}.flac` : `spotify:track:${track.id}`;

/** `catchUp` makes the player play up to now. `troubles` says what is wrong just now. */
export function simulatedBus({ troubles, catchUp, ...world }) {
  const { habits, random, clock } = world;
  const connection = Object.assign(new EventEmitter(), { end() {} });
  let owner = ":1.1";
  let lastSignalMs = 0;
  let step = { atMs: -1, us: 0 };
  const luck = seeded(world.seed + 2e6);
  /** Orders keep their turn, so one that is late holds up those behind it until then. */
  let heldUntilMs = 0;
  /** When the player was told to load a track, by a link or a skip. */
  const loadsMs = [];

  function metadataOf(track) {
    if (!track) return {};
    const isEarly = clock.nowMs() < player.loadedMs + CORRECTION_MS;
    const errorSec = (habits.lengthErrorSec ?? 0) + ((isEarly && habits.earlyLengthErrorSec) || 0);
    const exactMs = 1000 * (player.lengthOf(track) / RATE + errorSec);
    const lengthMs = {
      exact: Math.floor(exactMs),
      short: Math.floor(exactMs) - 3,
      rounded: 1000 * Math.round(exactMs / 1000),
      floored: 1000 * Math.floor(exactMs / 1000),
    }[habits.lengths];
    const id = habits.relinks && track.number === 2 ? track.id.replace("sim", "new") : track.id;
    const [trackId, url] = {
      spotify: [
        `/com/spotify/${track.isAd ? "ad" : "track"}/${id}`,
        track.isAd ? "" : `https://open.spotify.com/track/${id}`,
      ],
      librespot: [`/spotify/track/${id}`],
      files: ["/org/mpris/MediaPlayer2/CurrentTrack", linkOf(track, habits)],
      flickering: [`/org/gnome/TrackId/${Math.floor(random.next() * 1e9)}`, linkOf(track, habits)],
    }[habits.kind];
    return {
      ...{
        "mpris:trackid": trackId,
        "xesam:url": url,
        "mpris:length": BigInt(lengthMs * 1000),
        "xesam:trackNumber": track.number,
      },
      ...{ "xesam:title": track.title, "xesam:artist": [track.artist ?? ""], "xesam:album": track.album },
    };
  }

  /** Signals keep their order, however late they are. */
  function send(member, body, delayMs = 0) {
    const sender = owner;
    lastSignalMs = Math.max(lastSignalMs, clock.nowMs() + delayMs + 1 + (troubles.lateMs ?? 0));
    clock.after(lastSignalMs - clock.nowMs(), () => connection.emit("message", { member, sender, body }));
  }
  const signal = (properties, delayMs) => send("PropertiesChanged", [PLAYER, properties, []], delayMs);

  let lastNamed = null;
  const status = () => (player.isLying ? "Stopped" : player.status);
  function changed(what) {
    const [Metadata, PlaybackStatus] = [metadataOf(player.named), status()];
    step = { atMs: -1 };
    if (what === "seek") return send("Seeked", [BigInt(player.positionUs())]);
    if (what === "status") return signal({ PlaybackStatus });
    if (what === "both" && habits.statusFirst) signal({ PlaybackStatus });
    // Lollypop sends the next track's address, number and length ahead of its title.
    if (habits.kind === "flickering" && lastNamed && what === "track")
      signal({
        Metadata: {
          ...Metadata,
          "xesam:title": lastNamed.title,
          "xesam:artist": [lastNamed.artist],
          "xesam:album": lastNamed.album,
        },
      });
    for (const delayMs of habits.kind === "flickering" && what === "track" ? [900, 950] : [10, 25, 60])
      clock.after(delayMs, () => signal({ Metadata: metadataOf(player.named), PlaybackStatus: status() }));
    if (habits.earlyLengthErrorSec && what === "both")
      clock.after(player.loadedMs + CORRECTION_MS - clock.nowMs(), () =>
        signal({ Metadata: metadataOf(player.named) }),
      );
    lastNamed = player.named;
  }
  const player = simulatedPlayer({ ...world, troubles, changed });

  function positionUs() {
    if (!habits.positionStepMs) return player.positionUs();
    if (habits.positionStepMs === 1000) return 1e6 * Math.floor(player.positionUs() / 1e6);
    const atMs = clock.nowMs() - (clock.nowMs() % habits.positionStepMs);
    const sinceUs = player.sounding() ? 1000 * (clock.nowMs() - atMs) : 0;
    if (atMs !== step.atMs) step = { atMs, us: Math.max(0, Math.round(player.positionUs() - sinceUs)) };
    return step.us;
  }

  function answer(member, body) {
    const settings = {
      Volume: player.volume,
      Shuffle: player.shuffle,
      ...(habits.canRepeat && { LoopStatus: player.loop }),
    };
    if (member === "Get") return BigInt(positionUs());
    if (member === "GetAll")
      return {
        PlaybackStatus: status(),
        Metadata: metadataOf(player.named),
        CanSeek: habits.kind !== "librespot",
        ...settings,
      };
    if (member === "Set" && body[1] === "Volume") player.volumes.push(body[2].value);
    if (member === "Set") player[{ Volume: "volume", Shuffle: "shuffle", LoopStatus: "loop" }[body[1]]] = body[2].value;
    else if (member === "Stop" && habits.kind === "librespot") setOwner(undefined);
    else if (habits.lacks?.includes(member)) throw new Error("Unknown method");
    else if (troubles.ignoredCount > 0) troubles.ignoredCount--;
    else if (!habits.ignores?.includes(member) && luck.next() >= (habits.droppedOrderShare ?? 0)) obey(member, body);
  }

  function obey(member, body) {
    if (["OpenUri", "Next", "Previous"].includes(member)) loadsMs.push(clock.nowMs());
    if (member === "Next" && loadsMs.length > habits.maxSkips) return;
    if (luck.next() < habits.lateOrderShare)
      heldUntilMs = Math.max(heldUntilMs, clock.nowMs() + luck.between(200, 3000));
    if (heldUntilMs <= clock.nowMs()) player.commands[member](...body);
    else clock.after(heldUntilMs - clock.nowMs(), () => catchUp() ?? player.commands[member](...body));
  }

  function setOwner(next) {
    const body = [NAME, owner ?? "", next ?? ""];
    owner = next;
    player.status = next && player.named ? "Paused" : "Stopped";
    clock.after(2, () =>
      connection.emit("message", { member: "NameOwnerChanged", sender: "org.freedesktop.DBus", body }),
    );
  }

  const bus = {
    connection,
    invokeDbus: async ({ member }) =>
      ({ ListNames: owner ? [NAME] : [], GetNameOwner: owner, GetConnectionUnixProcessID: 1 })[member],
    async invoke({ destination, member, body = [] }) {
      if (member !== "Get") await clock.sleep(random.between(2, 15));
      if (destination !== owner) throw new Error("The name has no owner");
      catchUp();
      return answer(member, body);
    },
  };
  return { bus, player, setOwner, loadsMs };
}
