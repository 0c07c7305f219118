import { existsSync } from "node:fs";
import { commands, file, TESTS, WITNESSES } from "../../lib/build/system-packages.ts";

const ARCHITECTURE = process.arch === "x64" ? "amd64" : process.arch;
const MUSIC = {
  "singularity-music": file("/usr/share/games/singularity/music"),
  "drascula-music": file("/usr/share/scummvm/drascula/audio"),
  time: file("/usr/bin/time"),
};

const installed = (...names) =>
  Object.fromEntries(
    names.map((name) => [
      name,
      () => [`${name}.list`, `${name}:${ARCHITECTURE}.list`].some((list) => existsSync(`/var/lib/dpkg/info/${list}`)),
    ]),
  );

const PLAYERS = {
  ...commands("audacious", "cmus", "mpd", "mpc", "strawberry", "quodlibet", "lollypop", "chromium", "firefox-esr"),
  ...installed(
    "vlc-bin",
    "vlc-plugin-base",
    "libasound2-plugins",
    "audacious-plugins",
    "mpdris2",
    "xvfb",
    "gstreamer1.0-plugins-good",
    "gstreamer1.0-plugins-base",
  ),
};

/** What each part of the benchmark needs. */
export const BENCH = {
  accuracy: installed("ufoai-music", "nexuiz-music", "unzip"),
  speed: MUSIC,
  scale: MUSIC,
  verify: MUSIC,
  soak: MUSIC,
  long: MUSIC,
  mishaps: MUSIC,
  library: installed("python3-mutagen"),
  history: { time: MUSIC.time },
  lists: { time: MUSIC.time },
  mutants: { ...WITNESSES, ...TESTS },
  review: commands("chromium", "firefox-esr"),
  cron: installed("cron"),
  desktops: { ...installed("debootstrap"), ...MUSIC },
  players: PLAYERS,
  led: { ...PLAYERS, ...MUSIC, ...commands("clementine", "rhythmbox", "qmmp"), ...installed("rhythmbox-plugins") },
};
