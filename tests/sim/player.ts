// A simulated player: what it plays, sample by sample, and how it answers commands. mpris.ts puts it on a bus.

import { seeded } from "../support/signals.ts";
import { mangle } from "./glitches.ts";
import { audioOf, RATE } from "./music.ts";

const frames = (seconds) => Math.round(seconds * RATE);
const FADE_FRAMES = frames(0.011);
const [FADE_OUT_FRAMES, BLEND_FRAMES, FALSE_START_FRAMES] = [0.05, 0.1, 0.3].map(frames);
/** The simulator is told of a track's end this long before it, so that a fault can be aimed there. */
const FORESIGHT_SEC = 1.6;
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
/** A glitch at a track's edge stays inside this share of it. */
const EDGE_SHARE = 0.4;
export const FOREIGN = RADIO[5];

/**
 * `lists` maps each URI of a list to its tracks. `changed` is told when the name, the status or the position jumps, and
 * `foresee` in how many seconds a start from rest or a track's end will sound. `struck` is told of each glitch.
 */
export function simulatedPlayer(world) {
  const { albums, lists, habits, random, clock, troubles, changed, foresee, glitches = [], struck } = world;
  const luck = seeded(world.seed + 1e6);
  const chance = (share = 0) => luck.next() < share;
  const byId = new Map([...albums, RADIO].flatMap((album) => album.map((track) => [track.id, { track, album }])));
  const lengthOf = ({ fromSec, seconds }) => frames(fromSec + seconds) - frames(fromSec);
  const player = {
    status: "Stopped",
    volume: habits.volume,
    /** Each that it was told to take. */
    volumes: [],
    shuffle: habits.shuffle ?? false,
    loop: "None",
    /** The track that it names, which near a change is not the one that sounds. */
    named: undefined,
    /** Every time that a track began to sound from its beginning. */
    plays: [],
    /** Every stretch that was played without a jump, with its count of frames. */
    runs: [],
    /** It says Stopped, whatever it does. */
    isLying: false,
    lengthOf,
    sounding: () => (player.status === "Playing" && silentFrames === 0 ? queue[index] : undefined),
  };
  let [queue, index, offset, silentFrames, fadeFrames, ending] = [[], 0, 0, 0, 0, "stop"];
  let stale = null;
  let upcoming = null;
  let loadCount = 0;
  let [startsAgain, isEndForeseen, mixed, run] = [false, false, null, null];
  const leftAt = new Map();
  /** What the present track would play next, dying away. */
  const dyingAway = (count) =>
    audioOf(queue[index])
      .slice(2 * offset, 2 * (offset + count))
      .map((sample, at) => sample * (1 - at / 2 / count));

  /** The glitches that wait for their place in the track, and the one that is at work. */
  let [due, glitch] = [[], null];
  /** How far the position is from the truth, by glitches that it does not show. */
  let hiddenFrames = 0;
  /** Drawn for each time through a track. */
  let [ignoresRepeat, hasAdAfter] = [false, false];
  let leveller = 1;
  let isFromRest = false;

  function setOff(trigger) {
    const length = lengthOf(queue[index]);
    for (const one of glitches.filter((own) => own.trigger === trigger && chance(own.share))) {
      const delayFrames = frames(one.delaySec);
      const most = Math.min(frames(one.seconds), Math.floor(EDGE_SHARE * length) - delayFrames);
      const count = one.isAlike ? Math.max(3, most) : Math.round(most + luck.between(0, Math.max(most / 8, 40)));
      const isBefore = trigger === "end" || trigger === "before repeat";
      const atOffset = isBefore ? length - delayFrames - count : offset + delayFrames;
      if (atOffset >= offset) due.push({ ...one, frames: count, atOffset, isBefore });
    }
  }

  /** The track goes on from another place, so what was due is not. */
  function beginAnew(...triggers) {
    [due, glitch, hiddenFrames] = [[], null, 0];
    [ignoresRepeat, hasAdAfter] = [chance(habits.ignoredRepeatShare), chance(habits.adBetweenShare)];
    for (const trigger of [...triggers, "end", "before repeat"]) setOff(trigger);
  }

  function strike(one, atFrame) {
    const before = offset;
    const from = 2 * Math.floor(luck.between(0, 8) * RATE);
    if (one.effect === "gap") offset = Math.min(offset + one.frames, lengthOf(queue[index]));
    else if (one.effect === "repeat") offset = Math.max(0, offset - one.frames);
    else
      glitch = {
        ...one,
        level: one.level * (one.isAlike ? 1 : luck.between(0.5, 1)),
        done: 0,
        boost: luck.between(1.1, 2),
        other: audioOf(RADIO[0]).subarray(from),
      };
    if (!one.isTraced) hiddenFrames += before - offset;
    struck(one, atFrame, glitch ? one.frames : 0);
  }

  /** Begins what is due now. Returns how many frames may play before something else is. */
  function strikeDue(atFrame, count) {
    const track = queue[index];
    if (track.isAd) return count;
    for (const one of glitches.filter(({ everySec }) => everySec && chance(count / RATE / everySec))) {
      const atOffset = offset + Math.floor(luck.next() * count);
      due.push({ ...one, frames: Math.max(3, frames(one.seconds * luck.between(0.5, 1))), atOffset });
    }
    const now = due.filter(({ atOffset }) => atOffset <= offset);
    due = due.filter((one) => !now.includes(one));
    for (const one of now)
      if (!glitch && (!one.isBefore || repeatsNow() === (one.trigger === "before repeat"))) strike(one, atFrame);
    const waits = due.map(({ atOffset }) => Math.max(1, atOffset - offset));
    return Math.min(count, glitch ? glitch.frames - glitch.done : count, ...waits);
  }

  function spoil(block) {
    mangle(block, glitch, glitch.done, luck);
    glitch.done += block.length / 2;
    if (glitch.inserts && !glitch.isTraced) hiddenFrames += block.length / 2;
    if (glitch.done >= glitch.frames) glitch = null;
  }

  /** A slow leveller: each sample depends on all that has played before. */
  function level(block) {
    for (let at = 0; at < block.length; at++) {
      leveller += (0.15 - Math.abs(block[at]) * leveller) / (4 * RATE);
      block[at] *= Math.min(leveller, 2);
    }
  }

  const repeatsNow = () => (player.loop === "Track" && !ignoresRepeat) || ending === "again";

  function setStatus(status) {
    player.status = status;
    player.isLying = false;
    changed("status");
  }
  function name(track) {
    player.named = track;
    changed("track");
  }

  /** Where the player goes when this track ends, or on Next. */
  function following(isByHand) {
    if (queue[index].comesBefore) return { at: queue.indexOf(queue[index].comesBefore) };
    if (!isByHand && !queue[index].isAd && repeatsNow())
      return hasAdAfter ? { at: queue.push({ ...AD, comesBefore: queue[index] }) - 1 } : { at: index, isRepeat: true };
    const at = queue.findIndex((track, other) => other > index && !track.isDead && !track.comesBefore);
    if (at >= 0) return { at };
    if (player.loop === "Playlist") return { at: queue.findIndex(({ isAd, isDead }) => !isAd && !isDead) };
    if (ending === "autoplay") return { at: queue.push(...RADIO) - RADIO.length };
    return ending === "stop"
      ? {}
      : { at: queue.findIndex(({ isAd, isDead }) => !isAd && !isDead), parks: ending === "park" };
  }

  function step(at, status) {
    const blend = habits.blendsSkips ? dyingAway(BLEND_FRAMES) : null;
    load(at, status);
    mixed = blend;
  }

  function load(at, status, fromFrame = 0) {
    const isSlow = habits.startsSlowly && random.next() < 0.25;
    const waitSec = isSlow ? random.between(4, 17) : habits.startSec * random.between(0.7, 1);
    const mine = ++loadCount;
    stale = habits.staleSec && { us: player.positionUs(), untilMs: clock.nowMs() + 1000 * habits.staleSec };
    [index, offset, silentFrames, upcoming] = [at, fromFrame, frames(waitSec + 0.01), undefined];
    [startsAgain, isEndForeseen, mixed, run] = [false, false, null, null];
    beginAnew();
    isFromRest = true;
    player.loadedMs = clock.nowMs() + 1000 * waitSec;
    if (status === "Playing") foresee("start", silentFrames / RATE);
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
    [offset, upcoming, isEndForeseen, run] = [0, undefined, false, null];
    if (at === undefined) return setStatus("Stopped");
    const overlap = habits.crossfadeSec && !parks;
    index = at;
    beginAnew(...(isRepeat ? ["repeat"] : []));
    silentFrames = overlap ? 0 : frames(isRepeat && habits.kind === "spotify" ? 0.25 : habits.gapSec);
    if (player.named !== queue[at]) name(queue[at]);
    if (!parks) return;
    silentFrames = frames(0.2);
    clock.after(60, () => setStatus("Paused"));
  }

  let lastSound = null;
  /** Writes what it plays next into `out`, which is silent. `atFrame` is that block's place in the recording. */
  player.render = (out, atFrame) => {
    if (lastSound) out.set(lastSound.subarray(0, out.length));
    lastSound = lastSound?.length > out.length ? lastSound.subarray(out.length) : null;
    for (let done = 0; done < out.length / 2 && player.status === "Playing"; ) {
      const track = queue[index];
      const endOffset = lengthOf(track) - frames(habits.crossfadeSec ?? 0);
      const untilOffset = startsAgain ? FALSE_START_FRAMES : endOffset;
      const room = silentFrames > 0 ? out.length / 2 - done : strikeDue(atFrame + done, out.length / 2 - done);
      const count = Math.min(room, silentFrames || (glitch?.inserts ? room : Math.max(0, untilOffset - offset)));
      if (silentFrames > 0) silentFrames -= count;
      else if (glitch?.inserts) spoil(out.subarray(2 * done, 2 * (done + count)));
      else {
        if (offset === 0) player.plays.push({ track, frame: atFrame + done });
        if (!run) player.runs.push({ track, frames: 0 });
        run = player.runs.at(-1);
        run.frames += count;
        const block = out.subarray(2 * done, 2 * (done + count));
        block.set(audioOf(track).subarray(2 * offset, 2 * (offset + count)));
        for (let at = 0; at < count && fadeFrames > 0; at++, fadeFrames--)
          for (const channel of [0, 1]) block[2 * at + channel] *= 1 - fadeFrames / FADE_FRAMES;
        for (let at = 0; mixed && at < Math.min(block.length, mixed.length); at++) block[at] += mixed[at] / 2;
        mixed = mixed?.subarray(block.length);
        if (habits.zeroesFirstFrame && isFromRest) block.fill(0, 0, 2);
        isFromRest = false;
        if (glitch) spoil(block);
        if (habits.levels) level(block);
        if (player.volume !== 1 || habits.dithers)
          for (let at = 0; at < block.length; at++)
            block[at] = block[at] * player.volume + (habits.dithers ? (random.next() - 0.5) / 32_768 : 0);
        offset += count;
        if (startsAgain && offset >= untilOffset) {
          [offset, startsAgain, run] = [0, false, null];
          silentFrames = habits.startsTwice === "at once" ? 0 : frames(0.04);
          if (habits.signalsSecondStart) changed("seek");
        }
        if (!isEndForeseen && endOffset - offset < frames(FORESIGHT_SEC)) {
          isEndForeseen = true;
          foresee("end", (endOffset - offset) / RATE);
        }
        if (!upcoming && endOffset - offset < frames(habits.delaySec)) {
          upcoming = following(false);
          if (upcoming.at !== undefined && !upcoming.parks && !upcoming.isRepeat) name(queue[upcoming.at]);
        }
        if (offset >= endOffset) {
          mixed = audioOf(track).subarray(2 * offset);
          end();
        }
      }
      done += count;
    }
  };

  player.positionUs = () => {
    if (stale && clock.nowMs() < stale.untilMs) return stale.us;
    const isHeard = player.named === queue[index] && offset > 0;
    return isHeard ? Math.max(0, Math.round(((offset + hiddenFrames) / RATE + habits.positionBiasSec) * 1e6)) : 0;
  };

  function start(tracks, at, after) {
    const hasAd = habits.playsAds && random.next() < 0.3;
    leftAt.set(queue[index], { offset, ms: clock.nowMs() });
    const left = habits.loadsAtOldPlace && !hasAd && leftAt.get(tracks[at]);
    const oldFrame = left && clock.nowMs() - left.ms < 60_000 ? left.offset : 0;
    [queue, ending] = [hasAd ? tracks.toSpliced(at, 0, AD) : [...tracks], after];
    player.isLying ||= habits.isIdleMpv && player.status === "Stopped";
    load(at, oldFrame || (habits.isIdleMpv && player.status === "Paused") ? "Paused" : "Playing", oldFrame);
    startsAgain = habits.startsTwice && !hasAd && !oldFrame;
    setOff("link");
  }

  function openList(tracks) {
    const order = player.shuffle ? tracks.toSorted(() => random.next() - 0.5) : tracks;
    const first = order.findIndex(({ isDead }, at) => !isDead && at >= (habits.startsOneOff && tracks.isAlbum ? 1 : 0));
    if (first >= 0) start(order, first, habits.afterList);
  }

  function openTrack({ track, album }) {
    if (track.isDead) return habits.playsAnotherForDead ? start(RADIO, 0, "autoplay") : undefined;
    if (track.killsPlayer) return player.die();
    if (habits.resumesLoaded && queue[index] === track) return player.commands.Play();
    const at = album.indexOf(track);
    if (habits.opensTheNext) return start(album, (at + 1) % album.length, habits.afterList);
    if (habits.afterTrack === "album") return start(album, at, habits.afterList);
    start([track], 0, habits.afterTrack);
  }

  function jump(toSec) {
    if (!queue[index] || queue[index].isAd) return;
    const { seekBlockSec, dropsAfterSeekSec = 0 } = habits;
    const aimSec = toSec > 0 ? toSec + (habits.seekErrorSec ?? 0) * luck.between(-1, 1) : 0;
    const landingSec = Math.max(0, seekBlockSec ? aimSec - (aimSec % seekBlockSec) : aimSec);
    index = Math.max(0, queue.indexOf(player.named));
    [offset, upcoming, stale] = [frames(landingSec + dropsAfterSeekSec), undefined, undefined];
    [startsAgain, isEndForeseen, mixed, run] = [false, false, null, null];
    beginAnew("seek");
    changed("seek");
  }
  const seek = (toSec) => (habits.seekSec ? clock.after(1000 * habits.seekSec, () => jump(toSec)) : jump(toSec));

  const statusAfterStep = () => (habits.kind === "spotify" ? "Playing" : player.status);
  const namedIndex = () => (upcoming?.at !== undefined && queue[upcoming.at] === player.named ? upcoming.at : index);
  player.commands = {
    Play() {
      if (!queue[index] || player.status === "Playing") return;
      if (habits.fadesIn) fadeFrames = FADE_FRAMES;
      isFromRest = true;
      setOff("resume");
      silentFrames = Math.max(silentFrames, frames(0.03));
      foresee("start", silentFrames / RATE);
      setStatus("Playing");
    },
    Pause() {
      if (player.status !== "Playing") return;
      if (habits.fadesOut && player.sounding() && !troubles.outage) lastSound = dyingAway(FADE_OUT_FRAMES);
      setStatus("Paused");
    },
    Stop() {
      if (habits.kind === "spotify") return;
      [offset, run] = [0, null];
      if (habits.isIdleMpv) queue = [];
      setStatus("Stopped");
    },
    Next() {
      if (!queue[index] || queue[index].isAd || player.status === "Stopped") return;
      index = namedIndex();
      const { at, parks } = following(true);
      if (at === undefined) setStatus("Stopped");
      else step(at, parks ? "Paused" : statusAfterStep());
    },
    Previous() {
      if (habits.forgetsPlayed || !queue[index] || queue[index].isAd || player.status === "Stopped") return;
      const at = queue.findLastIndex((track, other) => other < namedIndex() && !track.isDead && !track.isAd);
      step(at < 0 || player.positionUs() > 3e6 ? namedIndex() : at, statusAfterStep());
    },
    SetPosition: (_, us) => habits.ignoresSetPosition || seek(Number(us) / 1e6),
    Seek(us) {
      const toSec = (player.positionUs() + Number(us)) / 1e6;
      if (toSec >= 0 || !habits.refusesFarSeek) seek(toSec);
    },
    OpenUri(uri) {
      if (habits.forgetsPlayed || (troubles.outage && habits.refusesOffline)) return;
      const found = byId.get(/(\w{22})(\.flac)?$/.exec(uri)?.[1]);
      const album = albums.find(([{ albumId }]) => uri === `spotify:album:${albumId}`);
      if (found) openTrack(found);
      else if (album || lists[uri]) openList(album ? Object.assign([...album], { isAlbum: true }) : lists[uri]);
    },
  };
  /** As someone left it: paused inside the first of these tracks. */
  player.preload = (tracks, atSec, status = "Paused") => {
    [queue, index, offset, ending] = [[...tracks], 0, frames(atSec), habits.afterList];
    Object.assign(player, { status, named: queue[0] });
  };
  return player;
}
