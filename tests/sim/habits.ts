// The ways in which real players differ, as docs/players.md lists them. A night draws any mix of them.

export const PLAIN = {
  /** spotify and librespot show Spotify's ids; files shows addresses; flickering has a new id in each signal. */
  kind: "spotify",
  /** How long before a natural change the next track is named. */
  delaySec: 0.5,
  lengths: "exact",
  positionStepMs: 0,
  positionBiasSec: 0,
  /** A new track shows the last one's position for so long. */
  staleSec: 0,
  /** From a command to the first sound. */
  startSec: 0.2,
  gapSec: 0,
  /** What follows a track that was opened by its own link: again, album or stop. */
  afterTrack: "album",
  /** What follows a list's last track: park (on the first, paused), stop, autoplay or loop. */
  afterList: "stop",
  volume: 1,
};

export function drawHabits(random) {
  const chance = (share) => random.next() < share;
  const kind = random.pick(["spotify", "spotify", "spotify", "librespot", "files", "flickering"]);
  const isSpotify = kind === "spotify";
  const hasIds = isSpotify || kind === "librespot";
  return {
    kind,
    delaySec: random.pick([0, 0.1, 0.5, 0.5, 1, 2.5]),
    lengths: random.pick(["exact", "exact", "exact", "short", "rounded", "floored"]),
    positionStepMs: random.pick([0, 0, 0, 313, 900, 1000]),
    positionBiasSec: random.between(-0.1, 0.03),
    staleSec: isSpotify && chance(0.3) ? 1.5 : 0,
    startSec: random.pick([0.05, 0.2, 0.5, hasIds ? 2.5 : 0.3]),
    startsSlowly: isSpotify && chance(0.2),
    namesLate: isSpotify && chance(0.3),
    gapSec: chance(0.7) ? 0 : random.between(0.01, 0.3),
    afterTrack: hasIds ? random.pick(["again", "album"]) : "stop",
    afterList: isSpotify ? random.pick(["park", "park", "autoplay", "loop"]) : random.pick(["stop", "stop", "loop"]),
    volume: chance(0.8) ? 1 : random.pick([0, 0.9]),
    shuffle: chance(0.2),
    fadesIn: isSpotify,
    resumesLoaded: isSpotify,
    ignoresSetPosition: isSpotify && chance(0.3),
    startsOneOff: isSpotify && chance(0.2),
    playsAnotherForDead: isSpotify && chance(0.5),
    playsAds: isSpotify && chance(0.15),
    opensTheNext: kind === "librespot" && chance(0.5),
    relinks: kind === "librespot" && chance(0.5),
    dithers: kind === "librespot" && chance(0.4),
    refusesFarSeek: kind === "librespot",
    /** Its first stream begins on the speakers. */
    strays: !isSpotify && chance(0.5),
    canRepeat: chance(0.7),
    statusFirst: chance(0.3),
    /** An opened track sounds for 0.3 s, and begins again: at once, or after a moment of silence. */
    startsTwice: isSpotify && chance(0.5) && random.pick(["at once", "after silence"]),
    signalsSecondStart: chance(0.5),
    /** A track that is reached by Next or Previous has the last one in its first 0.1 s. */
    blendsSkips: isSpotify && chance(0.7),
    /** A seek takes effect only after this long. Until then it plays on from the old place. */
    seekSec: isSpotify ? random.pick([0, 0.05, 0.2]) : 0,
    /** A track that it played lately is loaded paused, at its old position. */
    loadsAtOldPlace: isSpotify && chance(0.2),
    fadesOut: isSpotify && chance(0.5),
    /** As Strawberry and Quod Libet do. */
    dropsAfterSeekSec: !hasIds && chance(0.25) ? 0.005 : 0,
    /** A seek lands at the start of a block of this length. */
    seekBlockSec: !isSpotify && chance(0.2) ? 0.093 : 0,
    /** As mpv does: a pause outlasts OpenUri, what is opened after a stop plays as Stopped, and Stop empties the list. */
    isIdleMpv: kind === "files" && chance(0.5),
    /** It closes its stream on a pause, and now and then the next one begins on the speakers. */
    straysAgain: kind === "librespot" && chance(0.5),
    /** Without a network it ignores a link. Other players name the track, say Playing, and stay silent. */
    refusesOffline: chance(0.3) && hasIds,
  };
}
