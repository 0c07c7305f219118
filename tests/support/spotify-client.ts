// A stand-in for Spotify's Linux client, as public reports describe it, and for librespot's players and psst, as their
// source does. Its argument is a JSON file: see `startSpotify`.
import { readFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { defineInterface, sessionBus, Variant } from "dbus-native";

const PATH = "/org/mpris/MediaPlayer2";
const PLAYER = "org.mpris.MediaPlayer2.Player";
const RATE = 44_100;
/** It decodes this far ahead of what is heard, and announces a natural change this long before it decodes it. */
const AHEAD_SEC = 0.2;
const EARLY_SEC = 0.7;

const script = JSON.parse(readFileSync(process.argv[2], "utf8"));
const { fifo, streamCommand, loop, isPaused, isSilent, startSec = 0, links = {}, ignores = [] } = script;
const { busName = "spotify", idPrefix = "/com/spotify", closesOnPause, positionStepMs, dithers } = script;
/** With `isHarsh` it has the habits that other recorders measured on the real client. */
const { isHarsh, crossfadeSec = 0 } = script;
const settings = { Volume: isHarsh ? 0 : 1, Shuffle: isHarsh === true };
const FADE_FRAMES = 485;
/** An opened track begins again after so many bytes, and a skip blends so many of the last track into the next. */
const [FALSE_START_BYTES, BLEND_BYTES] = [0.3, 0.1].map((seconds) => Math.round(seconds * RATE) * 8);
let [fadeFrames, repeatsTrack, staleUntilMs, staleUs] = [0, false, 0, 0n];
let [startsAgain, blend, offlineUntilMs] = [false, null, 0];
const catalogue = script.tracks.map((track, index) => ({
  ...track,
  number: index + 1,
  audio: readFileSync(track.file),
}));
let tracks = catalogue;

let [index, announced, offset, bufferingBytes] = [0, -1, Math.round(startSec * RATE) * 8, 0];
let status = isPaused ? "Paused" : "Playing";

function metadata() {
  const track = tracks[announced];
  const strings = (...values) => new Variant("as", values);
  return {
    "mpris:trackid": new Variant("s", track ? `${idPrefix}/${track.kind}/${track.id}` : ""),
    "mpris:length": new Variant("t", track ? BigInt(Math.floor((track.audio.length / 8 / RATE) * 1000)) * 1000n : 0n),
    "mpris:artUrl": new Variant("s", track?.artUrl ?? ""),
    "xesam:title": new Variant("s", track?.title ?? ""),
    "xesam:artist": strings(track ? "First Artist" : ""),
    "xesam:album": new Variant("s", track ? (track.album ?? "Album") : ""),
    "xesam:albumArtist": strings(track ? "First Artist" : ""),
    "xesam:trackNumber": new Variant("i", track?.number ?? 0),
    "xesam:discNumber": new Variant("i", track ? 1 : 0),
    "xesam:url": new Variant("s", track ? `https://open.spotify.com/${track.kind}/${track.id}` : ""),
  };
}

const bus = sessionBus();
bus.connection.on("error", () => {});
const truePositionUs = () =>
  BigInt(announced === index ? Math.max(0, Math.round((offset / 8 / RATE - AHEAD_SEC) * 1e6)) : 0);
let cachedUs = 0n;
const refreshPosition = () => {
  cachedUs = truePositionUs();
};
if (positionStepMs) setInterval(refreshPosition, positionStepMs);
const positionUs = () => (performance.now() < staleUntilMs ? staleUs : positionStepMs ? cachedUs : truePositionUs());
const following = () =>
  tracks[index].repeats > 0 || repeatsTrack ? index : loop ? (index + 1) % tracks.length : index + 1;

function signal() {
  const changes = () => [
    PLAYER,
    { Metadata: new Variant("a{sv}", metadata()), PlaybackStatus: new Variant("s", status) },
    [],
  ];
  for (const delayMs of [0, 15, 60])
    setTimeout(
      () => bus.sendSignal(PATH, "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", changes()),
      delayMs,
    );
}

function setStatus(next) {
  status = next;
  console.log(status);
  signal();
}

function go(next, byHand) {
  if (isHarsh && byHand) [staleUs, staleUntilMs] = [positionUs(), performance.now() + 1500];
  [offset, startsAgain] = [0, false];
  if (next >= tracks.length && isHarsh) {
    [index, announced, bufferingBytes] = [0, 0, Math.round(0.3 * RATE) * 8];
    signal();
    return setTimeout(setStatus, 80, "Paused");
  }
  if (next >= tracks.length) return setStatus("Stopped");
  if (isHarsh && !byHand && next === index) bufferingBytes = Math.round(0.2 * RATE) * 8;
  if (isHarsh && byHand && status !== "Playing" && announced >= 0) setStatus("Playing");
  if (byHand) bufferingBytes = Math.round(0.4 * RATE) * 8;
  index = announced = next;
  if (byHand) signal();
}

function skip(next) {
  const left = new Uint8Array(tracks[index].audio.subarray(offset, offset + BLEND_BYTES));
  go(next, true);
  blend = isHarsh ? new Float32Array(left.buffer) : null;
}

function seek(seconds) {
  [startsAgain, blend] = [false, null];
  [index, offset] = [announced, Math.max(0, Math.round(seconds * RATE)) * 8];
  bus.sendSignal(PATH, PLAYER, "Seeked", "x", [truePositionUs()]);
}

function resume() {
  if (isHarsh && status !== "Playing") fadeFrames = FADE_FRAMES;
  setStatus("Playing");
}

/** A link that the script lists plays its tracks, which may end in autoplay's. Without a list, any link plays them all. */
function openLink(uri) {
  console.log(`Open ${uri}`);
  const single = isHarsh && catalogue.find(({ id }) => uri === `spotify:track:${id}`);
  if (single && single === tracks[announced]) return resume();
  if (script.links && !links[uri] && !single) return;
  // For a track that it cannot play, it plays another.
  tracks = single
    ? [single.isDead ? catalogue.at(-1) : single]
    : (links[uri]?.map((number) => catalogue[number]) ?? catalogue);
  repeatsTrack = Boolean(single);
  [index, announced] = [0, isHarsh ? -2 : announced];
  go(isHarsh && uri.includes("album") ? 1 : 0, true);
  startsAgain = isHarsh;
  setStatus("Playing");
}

/** Whether the track's script has something to do at this moment, once. */
function isDue(name) {
  const track = tracks[index];
  if (!(offset / 8 / RATE >= track[name])) return false;
  return delete track[name];
}

function decode(size) {
  if (isDue("skipAtSec")) go(following(), true);
  if (isDue("seekAtSec")) seek(offset / 8 / RATE + 3);
  if (isDue("stallAtSec")) Bun.sleepSync(1500);
  if (isDue("offlineAtSec")) offlineUntilMs = performance.now() + 1000 * tracks[index].offlineSec;
  if (isDue("dropoutAtSec")) bufferingBytes = 1024 * 8;
  if (isDue("sayAtSec")) console.log(`Reached ${tracks[index].title}`);
  if (isDue("pauseAtSec")) {
    setStatus("Paused");
    setTimeout(() => setStatus("Playing"), 2000);
  }
  if (announced < 0 || status !== "Playing" || performance.now() < offlineUntilMs) {
    if (status !== "Playing") bufferingBytes = Math.max(0, bufferingBytes - size);
    return Buffer.alloc(size);
  }
  if (bufferingBytes > 0) {
    const silence = Buffer.alloc(Math.min(size, bufferingBytes));
    bufferingBytes -= silence.length;
    return silence;
  }
  if (startsAgain && offset >= FALSE_START_BYTES) [offset, startsAgain] = [0, false];
  const track = tracks[index];
  const bytes = track.audio.subarray(offset, offset + size);
  offset += bytes.length;
  if (
    track.audio.length - offset < (EARLY_SEC + crossfadeSec) * RATE * 8 &&
    following() < tracks.length &&
    announced !== following()
  ) {
    announced = following();
    signal();
  }
  if (offset >= track.audio.length - crossfadeSec * RATE * 8) {
    go(following(), false);
    track.repeats--;
  }
  const faded = fadeFrames;
  fadeFrames = 0;
  const gain = (at) => (isSilent ? 0 : settings.Volume) * Math.min(1, (at / 2 + 1) / faded);
  const mixed = blend;
  blend = blend?.length > bytes.length / 4 ? blend.subarray(bytes.length / 4) : null;
  const samples = new Float32Array(new Uint8Array(bytes).buffer).map((sample, at) => sample + (mixed?.[at] ?? 0) / 2);
  return Buffer.from(samples.map((sample, at) => sample * gain(at) + (dithers ? Math.random() / 65_536 : 0)).buffer);
}

const METHODS = {
  Play: [resume],
  Stop: [() => {}],
  Pause: [() => setStatus("Paused")],
  Next: [
    () =>
      console.log(`Next from ${tracks[announced].title}`) ??
      skip(loop ? (announced + 1) % tracks.length : announced + 1),
  ],
  Previous: [() => skip(truePositionUs() > 3e6 ? announced : Math.max(0, announced - 1))],
  SetPosition: [({ to }) => seek(Number(to) / 1e6), { id: "o", to: "x" }],
  OpenUri: [({ uri }) => openLink(uri), { uri: "s" }],
};
const methods = Object.entries(METHODS).map(([name, [handler, parameters = {}]]) => [
  name,
  { in: parameters, handler: (values) => void (ignores.includes(name) || handler(values)) },
]);
const property = (type, get) => ({ type, access: "read", get });
const setting = (type, name) => ({
  type,
  access: "readwrite",
  get: () => settings[name],
  set(value) {
    settings[name] = value;
    console.log(`${name} ${value}`);
  },
});
await bus.export(
  PATH,
  defineInterface({
    name: PLAYER,
    methods: Object.fromEntries(methods),
    properties: {
      Metadata: property("a{sv}", metadata),
      PlaybackStatus: property("s", () => status),
      Position: property("x", positionUs),
      Volume: setting("d", "Volume"),
      Shuffle: setting("b", "Shuffle"),
      CanSeek: property("b", () => true),
    },
  }),
);
await bus.requestName(`org.mpris.MediaPlayer2.${busName}`, 0);

// Its fields are blank for a moment after launch.
signal();
setTimeout(() => {
  go(0, true);
  offset = Math.round(startSec * RATE) * 8;
  console.log("Ready");
}, 700);

// The stream sets the pace: a pipe holds a fraction of a second.
for (;;) {
  const isOpen = () => !closesOnPause || (status === "Playing" && announced >= 0);
  while (!isOpen()) await Bun.sleep(10);
  if (closesOnPause) bufferingBytes = 0;
  const stream = streamCommand && Bun.spawn(streamCommand);
  const sound = await open(fifo, "w");
  while (isOpen()) await sound.write(decode(2205 * 8));
  await sound.close();
  await stream?.exited;
}
