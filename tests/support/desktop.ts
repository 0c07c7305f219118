// A desktop of its own: D-Bus, a sound server and speakers, none of them the user's.

import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import pLimit from "p-limit";
import { findMprisPlugin } from "../../lib/build/system-packages.ts";
import { ABOVE_PLAYERS, AHEAD_OF_OTHER_WORK, BELOW_PLAYERS, raiseOnceLoaded, WHILE_LOADING } from "./priorities.ts";
import { AS_USER, output, RECORD, run, SLICE, scratch, start, until } from "./run.ts";
import { encode } from "./witness.ts";

/** Keeps the session manager away from real sound cards and Bluetooth. */
const NO_HARDWARE = {
  "wireplumber/main.lua.d/89-no-hardware.lua":
    "alsa_monitor.enabled = false\nv4l2_monitor.enabled = false\nlibcamera_monitor.enabled = false\n",
  "wireplumber/bluetooth.lua.d/90-enable-all.lua": "",
  "wireplumber/wireplumber.conf.d/no-hardware.conf":
    "wireplumber.profiles = { main = { hardware.audio = disabled, hardware.bluetooth = disabled, hardware.video-capture = disabled } }\n",
};
/** A desktop that is starting keeps a core busy, ahead of the other desktops' players. */
const oneAtATime = pLimit(1);
/** Eight desktops on a virtual machine's two cores miss the default 23 ms now and then. The benchmarks keep the default. */
export const QUANTUM = process.env.POOLED_TESTS ? ["--quantum", "2048"] : [];
/** With no services to start on demand. */
const BUS_CONFIG = `<busconfig><type>session</type><listen>unix:tmpdir=/tmp</listen>
<policy context="default"><allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy></busconfig>`;

/** `config` holds files to put under ~/.config. With `asUser`, root runs all of it as nobody. */
export async function startDesktop({ server = "pipewire", config = {}, asUser = false } = {}) {
  const home = scratch();
  const [runtime, folder] = [join(home, "run"), join(home, "night")];
  // Left to themselves, pactl and the server would race to make this folder.
  mkdirSync(join(runtime, "pulse"), { recursive: true, mode: 0o700 });
  mkdirSync(folder);
  for (const [name, content] of Object.entries({ ...NO_HARDWARE, ...config, "bus.conf": BUS_CONFIG }))
    await Bun.write(join(home, ".config", name), content);
  const env = {
    HOME: home,
    // Some players leave a lock there, which would stop their next start.
    TMPDIR: home,
    XDG_RUNTIME_DIR: runtime,
    DBUS_SESSION_BUS_ADDRESS: `unix:path=${runtime}/bus`,
    DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${runtime}/system_bus`,
  };
  const options = { env, cwd: folder };
  const user = asUser ? [...AS_USER, "--inh-caps=+sys_nice", "--ambient-caps=+sys_nice"] : [];
  if (asUser) await output(["chown", "-R", "65534:65534", home]);
  const children = [];
  let servers = [];
  let bus = null;

  const end = (handles) => Promise.all(handles.map((handle) => handle.kill("SIGKILL") ?? handle.exited));
  const desktop = {
    home,
    folder,
    env,
    start(command, more) {
      children.push(start([...AHEAD_OF_OTHER_WORK, ...user, ...command], { ...options, ...more }));
      return children.at(-1);
    },
    run: (command, more) => run([...user, ...command], { ...options, ...more }),
    pactl: async (...args) => (await output([...AHEAD_OF_OTHER_WORK, ...user, "pactl", ...args], options)).trim(),
    list: async (what) => JSON.parse(await desktop.pactl("-f", "json", "list", what)),
    sinkNames: async () => (await desktop.list("sinks")).map(({ name }) => name),

    async streamsIn(sinkName) {
      const sink = (await desktop.list("sinks")).find(({ name }) => name === sinkName);
      return (await desktop.list("sink-inputs")).filter((stream) => stream.sink === sink?.index);
    },

    addSink: (name, priority = 1000) =>
      desktop.pactl(
        "load-module",
        "module-null-sink",
        `sink_name=${name}`,
        "rate=48000",
        `sink_properties='priority.session=${priority} priority.driver=${priority}'`,
      ),

    async startBus(address = env.DBUS_SESSION_BUS_ADDRESS) {
      bus = desktop.start([
        "dbus-daemon",
        `--config-file=${home}/.config/bus.conf`,
        `--address=${address}`,
        "--nofork",
        "--print-address",
      ]);
      await bus.says(/unix:path/);
    },
    stopBus: () => bus.stop(),

    async startServer() {
      if (server === "pulseaudio") {
        servers = [
          desktop.start([
            ...ABOVE_PLAYERS,
            "pulseaudio",
            "-n",
            "--exit-idle-time=-1",
            "--use-pid-file=no",
            "-L",
            "module-native-protocol-unix",
          ]),
        ];
      } else {
        // It raises its data thread by itself. The main one must answer before pactl leaves, and must not hold up
        // a player: in 0.3.65 it spins while a native stream plays beside a forced rate.
        servers = [desktop.start([...BELOW_PLAYERS, "pipewire"])];
        await until(async () => (await desktop.run(["pw-cli", "info", "0"])).code === 0, "PipeWire");
        servers.push(desktop.start(["wireplumber"]), desktop.start([...ABOVE_PLAYERS, "pipewire-pulse"]));
      }
      await until(
        async () => (await desktop.run(["pactl", "info"])).code === 0,
        () => `the sound server: ${servers.map(({ stderr }) => stderr)}`,
      );
      await desktop.addSink("speakers");
      await until(
        async () => (await desktop.run(["pactl", "get-default-sink"])).stdout.trim() === "speakers",
        "the speakers",
      );
    },
    stopServer: () => end(servers),
    serverPids: () => servers.map(({ pid }) => pid),

    /** Starts `record`, and waits until it captures. */
    async record(args, { before = [], ...more } = {}) {
      const recorder = desktop.start(
        [...before, RECORD, ...(args.includes("--quantum") ? [] : QUANTUM), ...args],
        more,
      );
      await recorder.says(/Recording \w+ at/);
      return recorder;
    },
    async slice(...args) {
      const { stdout, stderr, code } = await desktop.run([SLICE, "--json", ...args]);
      if (code !== 0) throw new Error(`slice ended with ${code}: ${stderr}`);
      const report = JSON.parse(stdout);
      const outcomes = report.tracks.map(({ title, outcome, cause }) => `${title}: ${cause ?? outcome}`);
      return {
        ...report,
        outcomes,
        stderr,
        pathOf(title) {
          const track = report.tracks.find((track) => track.title === title && track.path);
          if (!track) throw new Error(`${title} has no file in ${folder}: ${outcomes.join(", ")}`);
          return join(folder, track.path);
        },
      };
    },
    events() {
      const path = join(folder, "session_events.jsonl");
      return existsSync(path)
        ? readFileSync(path, "utf8")
            .split("\n")
            .slice(0, -1)
            .map((line) => JSON.parse(line))
        : [];
    },

    /** Makes tagged files of the pieces, which are named by title. */
    files: (pieces, rate) =>
      Promise.all(
        Object.entries(pieces).map(([title, audio], index) =>
          encode(
            join(home, "music", `${index + 1}.flac`),
            audio,
            { TITLE: title, ARTIST: "Tone Generator", ALBUM: "Test Signals", TRACKNUMBER: index + 1 },
            rate,
          ),
        ),
      ),
    startPlayer: (command) => raiseOnceLoaded(desktop.start([...WHILE_LOADING, ...command])),
    mpv: (files, ...args) =>
      desktop.startPlayer([
        "mpv",
        "--no-config",
        "--no-video",
        "--quiet",
        `--script=${findMprisPlugin()}`,
        "--ao=pulse",
        ...args,
        ...files,
      ]),
    mpris: (player, method, ...args) =>
      output(
        [
          ...AHEAD_OF_OTHER_WORK,
          "dbus-send",
          "--print-reply",
          `--dest=org.mpris.MediaPlayer2.${player}`,
          "/org/mpris/MediaPlayer2",
          method,
          ...args,
        ],
        options,
      ),

    [Symbol.asyncDispose]: () => end(children),
  };
  await oneAtATime(async () => {
    await desktop.startBus();
    await desktop.startServer();
  });
  return desktop;
}
