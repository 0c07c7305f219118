// How to start each of Debian's players without a screen. Each leaves its list loaded, and playing or ready to play.

import { basename, dirname, join } from "node:path";
import { until } from "../support/run.ts";

/** A first start after installing can be slow. */
const onBus = (desktop, name, child) =>
  until(
    async () =>
      (
        await desktop.run([
          "dbus-send",
          "--print-reply",
          "--dest=org.freedesktop.DBus",
          "/",
          "org.freedesktop.DBus.ListNames",
        ])
      ).stdout.includes(`MediaPlayer2.${name}`),
    () => `${name} on the bus. It said: ${child.stderr.slice(-2000)}`,
    120,
  );
const configure = (desktop, name, text) => Bun.write(join(desktop.home, name), text);
const succeeds = (desktop, command) => until(async () => (await desktop.run(command)).code === 0, command.join(" "));

export async function startScreen(desktop) {
  const [display] = await desktop.start(["Xvfb", "-displayfd", "1", "-nolisten", "tcp"]).says(/^\d+/);
  desktop.env.DISPLAY = `:${display}`;
}

/** A page that plays the files as web players do, through one element and the Media Session API. */
async function webPlayer(desktop, files, titles) {
  const script = `
const [files, titles, audio] = [${JSON.stringify(files.map((file) => basename(file)))}, ${JSON.stringify(titles)}, new Audio()];
const session = navigator.mediaSession;
let index = 0;
const tell = () => audio.duration > 0 && session.setPositionState({ duration: audio.duration, position: Math.min(audio.currentTime, audio.duration) });
function load(next) {
  index = next;
  audio.src = files[index];
  audio.play().then(() => { session.metadata = new MediaMetadata({ title: titles[index], artist: "Tone Generator", album: "Test Signals" }); tell(); });
}
audio.onended = () => index + 1 < files.length && load(index + 1);
audio.onseeked = audio.onplaying = tell;
session.setActionHandler("seekto", ({ seekTime }) => { audio.currentTime = seekTime; });
session.setActionHandler("nexttrack", audio.onended);
session.setActionHandler("previoustrack", () => load(Math.max(0, index - 1)));
load(0);`;
  const page = join(dirname(files[0]), "player.html");
  await Bun.write(page, `<!doctype html><title>Player</title><script>${script}</script>`);
  await startScreen(desktop);
  return Bun.pathToFileURL(page).href;
}

export const CHROMIUM = [
  "chromium",
  "--no-sandbox",
  "--no-first-run",
  "--disable-gpu",
  "--disable-background-networking",
  "--disable-component-update",
  "--autoplay-policy=no-user-gesture-required",
];

const VLC = ["cvlc", "--control=dbus", "--no-metadata-network-access"];

/** With settings that spoil tracks. Some may be left out, but none may be wrong. */
export const UNSET_PLAYERS = { "vlc.unset": (desktop, files) => desktop.start([...VLC, "--aout=pulse", ...files]) };

const QUOD_LIBET = ["/usr/bin/python3", "/usr/bin/quodlibet"];
const LOLLYPOP = ["/usr/bin/python3", "/usr/bin/lollypop"];
const mpc = (desktop, ...words) => ["mpc", "-h", join(desktop.home, "mpd.socket"), ...words];

/** With nothing to play. The music is in the desktop's folder `music`. */
export const IDLE_PLAYERS = {
  mpv: (desktop) => onBus(desktop, "mpv", desktop.mpv([], "--idle", "--ao=pipewire")),
  "mpv.pulse": (desktop) => onBus(desktop, "mpv", desktop.mpv([], "--idle")),
  async vlc(desktop, files = []) {
    await configure(desktop, ".asoundrc", "pcm.!default { type pulse }\n");
    await onBus(desktop, "vlc", desktop.start([...VLC, "--aout=alsa", "--audio-resampler=none", ...files]));
  },
  audacious: (desktop, files = []) => onBus(desktop, "audacious", desktop.start(["audacious", "--headless", ...files])),
  async cmus(desktop) {
    await configure(desktop, ".config/cmus/rc", "set output_plugin=pulse\nset mpris=true\n");
    const options = { stdin: "pipe", env: { ...desktop.env, TERM: "xterm" } };
    await onBus(desktop, "cmus", desktop.start(["script", "-qec", "cmus", "/dev/null"], options));
  },
  async mpd(desktop) {
    const [socket, music] = ["mpd.socket", "music"].map((name) => join(desktop.home, name));
    await configure(
      desktop,
      "mpd.conf",
      `music_directory "${music}"\ndb_file "${desktop.home}/mpd.db"\nbind_to_address "${socket}"\naudio_output {\ntype "pulse"\nname "pulse"\n}\n`,
    );
    desktop.start(["mpd", "--no-daemon", join(desktop.home, "mpd.conf")]);
    await succeeds(desktop, mpc(desktop, "update", "--wait"));
    await onBus(
      desktop,
      "mpd",
      desktop.start(["/usr/bin/python3", "/usr/bin/mpDris2", `--host=${socket}`, `--music-dir=${music}`]),
    );
  },
  async strawberry(desktop) {
    await startScreen(desktop);
    await onBus(desktop, "strawberry", desktop.start(["strawberry"]));
    await Bun.sleep(3000);
  },
  async clementine(desktop) {
    await startScreen(desktop);
    await onBus(desktop, "clementine", desktop.start(["clementine"]));
    await Bun.sleep(3000);
  },
  async rhythmbox(desktop) {
    await startScreen(desktop);
    // It turns its MPRIS plug-in on by a setting, which it cannot store without dconf.
    desktop.env.GSETTINGS_BACKEND = "memory";
    await onBus(desktop, "rhythmbox", desktop.start(["rhythmbox", "--no-update"]));
    await Bun.sleep(3000);
  },
  async qmmp(desktop) {
    await startScreen(desktop);
    // Format 14 is floats. With 16 bits, qmmp turns each sample over half of full scale down by one step.
    const settings =
      "[%General]\nenabled_plugins=mpris\n[Output]\ncurrent_plugin=pulse\nformat=14\n[Ui]\ncurrent_plugin=qsui\n";
    await configure(desktop, ".qmmp/qmmprc", settings);
    await onBus(desktop, "qmmp", desktop.start(["qmmp"]));
    await Bun.sleep(2000);
  },
  async quodlibet(desktop) {
    await startScreen(desktop);
    await configure(
      desktop,
      ".config/quodlibet/config",
      "[plugins]\nactive_plugins = mpris\n[player]\ngst_pipeline = pulsesink\n",
    );
    await onBus(desktop, "quodlibet", desktop.start(QUOD_LIBET));
    await Bun.sleep(2000);
  },
  async lollypop(desktop) {
    await startScreen(desktop);
    await onBus(desktop, "Lollypop", desktop.start(LOLLYPOP));
    await Bun.sleep(3000);
  },
};

export const PLAYERS = {
  mpv: (desktop, files) => desktop.mpv(files, "--gapless-audio=yes"),
  vlc: IDLE_PLAYERS.vlc,
  audacious: IDLE_PLAYERS.audacious,
  async cmus(desktop, files) {
    await IDLE_PLAYERS.cmus(desktop);
    await succeeds(desktop, ["cmus-remote", "-q", ...files]);
    await Bun.sleep(500);
    await desktop.run(["cmus-remote", "-n"]);
  },
  async mpd(desktop) {
    await IDLE_PLAYERS.mpd(desktop);
    for (const words of [["add", "/"], ["play"]]) await desktop.run(mpc(desktop, ...words));
  },
  async strawberry(desktop, files) {
    await IDLE_PLAYERS.strawberry(desktop);
    await desktop.run(["strawberry", "--load", "--play", ...files]);
  },
  async quodlibet(desktop, files) {
    await IDLE_PLAYERS.quodlibet(desktop);
    for (const words of [["--add-location", dirname(files[0])], [`--enqueue-files=${files.join()}`], ["--play"]]) {
      await desktop.run([...QUOD_LIBET, ...words]);
      await Bun.sleep(1000);
    }
  },
  async lollypop(desktop, files) {
    await IDLE_PLAYERS.lollypop(desktop);
    await desktop.run([...LOLLYPOP, ...files]);
  },
  chromium: async (desktop, files, titles) => desktop.start([...CHROMIUM, await webPlayer(desktop, files, titles)]),
  async firefox(desktop, files, titles) {
    await configure(desktop, "profile/user.js", 'user_pref("media.autoplay.default", 0);\n');
    desktop.start(["firefox-esr", "--profile", join(desktop.home, "profile"), await webPlayer(desktop, files, titles)]);
  },
};
