// A simulated player: what it plays, sample by sample, and how it answers commands. mpris.ts puts it on a bus.

import { audioOf, RATE } from "./music.ts";

const frames = (seconds) => Math.round(seconds * RATE);
const FADE_FRAMES = frames(0.011);
const AD = {
  id: "ad",
  isAd: true,
  title: "Advertisement",
  stock: 4,
  fromSec: 0,
  seconds: 6,
  gain: 1,
  shape: { tail: 0.2 },
};
const RADIO = [0, 1, 2, 3, 4, 5].map((index) => ({
  ...{
    id: `radio${String(index).padStart(17, "0")}`,
    title: `Radio ${index}`,
    artist: "Others",
    album: `Mix ${index}`,
    number: 1,
  },
  ...{ stock: 5, fromSec: 20 * index, seconds: 19.3 - index / 7, gain: 1, shape: { fade: 1 } },
}));
export const FOREIGN = RADIO[5];

/** `lists` maps each URI of a list to its tracks. `changed` is told when the name, the status or the position jumps. */
export function simulatedPlayer({ albums, lists, habits, random, clock, changed }) {
  const byId = new Map(albums.flatMap((album) => album.map((track) => [track.id, { track, album }])));
  const lengthOf = ({ fromSec, seconds }) => frames(fromSec + seconds) - frames(fromSec);
  const player = {
    status: "Stopped",
    volume: habits.volume,
    shuffle: habits.shuffle ?? false,
    loop: "None",
    /** The track that it names, which near a change is not the one that sounds. */
    named: undefined,
    /** Every time that a track began to sound. */
    plays: [],
    lengthOf,
    sounding: () => (player.status === "Playing" && silentFrames === 0 ? queue[index] : undefined),
  };
  let [queue, index, offset, silentFrames, fadeFrames, ending] = [[], 0, 0, 0, 0, "stop"];
  let stale = null;
  let upcoming = null;
  let loadCount = 0;

  function setStatus(status) {
    player.status = status;
    changed("status");
  }
  function name(track) {
    player.named = track;
    changed("track");
  }

  /** Where the player goes when this track ends, or on Next. */
  function following(isByHand) {
    if (!isByHand && !queue[index].isAd && (player.loop === "Track" || ending === "again"))
      return { at: index, isRepeat: true };
    const at = queue.findIndex((track, other) => other > index && !track.isDead);
    if (at >= 0) return { at };
    if (ending === "autoplay") return { at: queue.push(...RADIO) - RADIO.length };
    return ending === "stop"
      ? {}
      : { at: queue.findIndex(({ isAd, isDead }) => !isAd && !isDead), parks: ending === "park" };
  }

  function load(at, status) {
    const isSlow = habits.startsSlowly && random.next() < 0.25;
    const waitSec = isSlow ? random.between(4, 12) : habits.startSec * random.between(0.7, 1);
    const mine = ++loadCount;
    stale = habits.staleSec && { us: player.positionUs(), untilMs: clock.nowMs() + 1000 * habits.staleSec };
    [index, offset, silentFrames, upcoming] = [at, 0, frames(waitSec + 0.01), undefined];
    fadeFrames = habits.fadesIn && random.next() < 0.03 ? FADE_FRAMES : 0;
    clock.after(habits.namesLate ? 900 * waitSec : 0, () => {
      if (mine !== loadCount) return;
      player.named = queue[index];
      player.status = status;
      changed("both");
    });
    if (habits.namesLate) player.status = player.status === "Stopped" ? "Paused" : player.status;
    else player.status = status;
  }

  function end() {
    const { at, parks, isRepeat } = upcoming ?? following(false);
    [offset, upcoming] = [0, undefined];
    if (at === undefined) return setStatus("Stopped");
    const overlap = habits.crossfadeSec && !parks;
    index = at;
    silentFrames = overlap ? 0 : frames(isRepeat && habits.kind === "spotify" ? 0.25 : habits.gapSec);
    if (player.named !== queue[at]) name(queue[at]);
    if (!parks) return;
    silentFrames = frames(0.2);
    clock.after(60, () => setStatus("Paused"));
  }

  let fading = null;
  /** Writes what it plays next into `out`, which is silent. `atFrame` is that block's place in the recording. */
  player.render = (out, atFrame) => {
    for (let done = 0; done < out.length / 2 && player.status === "Playing"; ) {
      const track = queue[index];
      const endOffset = lengthOf(track) - frames(habits.crossfadeSec ?? 0);
      const count = Math.min(out.length / 2 - done, silentFrames || Math.max(0, endOffset - offset));
      if (silentFrames > 0) silentFrames -= count;
      else {
        if (offset === 0) player.plays.push({ track, frame: atFrame + done });
        const block = out.subarray(2 * done, 2 * (done + count));
        block.set(audioOf(track).subarray(2 * offset, 2 * (offset + count)));
        for (let at = 0; at < count && fadeFrames > 0; at++, fadeFrames--)
          for (const channel of [0, 1]) block[2 * at + channel] *= 1 - fadeFrames / FADE_FRAMES;
        for (let at = 0; fading && at < Math.min(block.length, fading.length); at++) block[at] += fading[at] / 2;
        fading = fading?.subarray(block.length);
        if (player.volume !== 1 || habits.dithers)
          for (let at = 0; at < block.length; at++)
            block[at] = block[at] * player.volume + (habits.dithers ? (random.next() - 0.5) / 32_768 : 0);
        offset += count;
        if (!upcoming && endOffset - offset < frames(habits.leadSec)) {
          upcoming = following(false);
          if (upcoming.at !== undefined && !upcoming.parks && !upcoming.isRepeat) name(queue[upcoming.at]);
        }
        if (offset >= endOffset) {
          fading = audioOf(track).subarray(2 * offset);
          end();
        }
      }
      done += count;
    }
  };

  player.positionUs = () => {
    if (stale && clock.nowMs() < stale.untilMs) return stale.us;
    const isHeard = player.named === queue[index] && offset > 0;
    return isHeard ? Math.max(0, Math.round((offset / RATE + habits.positionBiasSec) * 1e6)) : 0;
  };

  function start(tracks, at, after) {
    const hasAd = habits.playsAds && random.next() < 0.3;
    [queue, ending] = [hasAd ? tracks.toSpliced(at, 0, AD) : [...tracks], after];
    load(at, "Playing");
  }

  function openList(tracks) {
    const order = player.shuffle ? tracks.toSorted(() => random.next() - 0.5) : tracks;
    const first = order.findIndex(({ isDead }, at) => !isDead && at >= (habits.startsOneOff && tracks.isAlbum ? 1 : 0));
    if (first >= 0) start(order, first, habits.afterList);
  }

  function openTrack({ track, album }) {
    if (track.isDead) return habits.playsAnotherForDead ? start(RADIO, 0, "autoplay") : undefined;
    if (habits.resumesLoaded && queue[index] === track) return player.commands.Play();
    const at = album.indexOf(track);
    if (habits.opensTheNext) return start(album, (at + 1) % album.length, habits.afterList);
    if (habits.afterTrack === "album") return start(album, at, habits.afterList);
    start([track], 0, habits.afterTrack);
  }

  function seek(toSec) {
    if (!queue[index] || queue[index].isAd) return;
    [index, offset, upcoming, stale] = [
      Math.max(0, queue.indexOf(player.named)),
      Math.max(0, frames(toSec)),
      undefined,
      undefined,
    ];
    changed("seek");
  }

  const statusAfterStep = () => (habits.kind === "spotify" ? "Playing" : player.status);
  const namedIndex = () => (upcoming?.at !== undefined && queue[upcoming.at] === player.named ? upcoming.at : index);
  player.commands = {
    Play() {
      if (!queue[index] || player.status === "Playing") return;
      if (habits.fadesIn) fadeFrames = FADE_FRAMES;
      silentFrames = Math.max(silentFrames, frames(0.03));
      setStatus("Playing");
    },
    Pause: () => player.status === "Playing" && setStatus("Paused"),
    Stop() {
      if (habits.kind === "spotify") return;
      offset = 0;
      setStatus("Stopped");
    },
    Next() {
      if (!queue[index] || queue[index].isAd || player.status === "Stopped") return;
      index = namedIndex();
      const { at, parks } = following(true);
      if (at === undefined) setStatus("Stopped");
      else load(at, parks ? "Paused" : statusAfterStep());
    },
    Previous() {
      if (!queue[index] || queue[index].isAd || player.status === "Stopped") return;
      const at = queue.findLastIndex((track, other) => other < namedIndex() && !track.isDead && !track.isAd);
      load(at < 0 || player.positionUs() > 3e6 ? namedIndex() : at, statusAfterStep());
    },
    SetPosition: (_, us) => habits.ignoresSetPosition || seek(Number(us) / 1e6),
    Seek(us) {
      const toSec = (player.positionUs() + Number(us)) / 1e6;
      if (toSec >= 0 || !habits.refusesFarSeek) seek(toSec);
    },
    OpenUri(uri) {
      const found = byId.get(/(\w{22})(\.flac)?$/.exec(uri)?.[1]);
      const album = albums.find(([{ albumId }]) => uri === `spotify:album:${albumId}`);
      if (found) openTrack(found);
      else if (album || lists[uri]) openList(album ? Object.assign([...album], { isAlbum: true }) : lists[uri]);
    },
  };
  /** As someone left it: paused inside the first of these tracks. */
  player.preload = (tracks, atSec) => {
    [queue, index, offset, ending] = [[...tracks], 0, frames(atSec), habits.afterList];
    Object.assign(player, { status: "Paused", named: queue[0] });
  };
  return player;
}
