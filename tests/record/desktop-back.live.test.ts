// After a kill at any stage, one more record leaves the desktop as the user had it.

import { expect } from "bun:test";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { findMprisPlugin } from "../../lib/build/system-packages.ts";
import { QUANTUM, startDesktop } from "../support/desktop.ts";
import { desktopTest } from "../support/desktop-test.ts";
import { expectExact } from "../support/expectations.ts";
import { filesIn, RECORD, ROOT, recipe, until } from "../support/run.ts";
import { song } from "../support/signals.ts";
import { startSpotify } from "../support/spotify-player.ts";
import { spotifyId } from "../support/synthetic.ts";

const PLAYER = "string:org.mpris.MediaPlayer2.Player";
const property = (desktop, verb, name, ...value) =>
  desktop.mpris("mpv", `org.freedesktop.DBus.Properties.${verb}`, PLAYER, `string:${name}`, ...value);
const read = async (desktop, name) =>
  (await property(desktop, "Get", name)).trim().split(/\s+/).at(-1).replaceAll('"', "");

const STAGES = {
  "its sink is made": (desktop) => until(async () => (await desktop.sinkNames()).includes("SpotifySink"), "the sink"),
  "the volume is up": (desktop) => until(async () => (await read(desktop, "Volume")) === "1", "the volume"),
  "the track repeats": (desktop) =>
    until(
      async () =>
        desktop.events().filter(({ type }) => type === "begin").length > 0 &&
        (await read(desktop, "LoopStatus")) === "Track" &&
        (await read(desktop, "Volume")) === "1" &&
        (await read(desktop, "PlaybackStatus")) === "Playing",
      "a repeat",
    ),
};

desktopTest.each(Object.keys(STAGES))(
  "after a kill when %s, the next record gives mpv back, outside its hours too",
  async (stage) => {
    await using desktop = await startDesktop();
    await desktop.addSink("headphones", 10);
    const files = await desktop.files({ One: song(1, 8), Two: song(2, 8) });
    desktop.mpv([files[1]], "--idle=yes", "--pause", "--volume=30", "--loop-playlist");
    const [stream] = await until(
      async () => (await desktop.streamsIn("speakers")).length > 0 && desktop.streamsIn("speakers"),
      "mpv's stream",
    );
    await desktop.pactl("move-sink-input", `${stream.index}`, "headphones");
    const settings = () => Promise.all(["Volume", "LoopStatus"].map((name) => read(desktop, name)));
    const usual = await until(() => settings().catch(() => false), "mpv on the bus");
    expect(usual).toEqual(["0.3", "Playlist"]);
    const heard = ["speakers", "headphones"].map((sink) => {
      const path = join(desktop.home, `${sink}.raw`);
      desktop.start(["sh", "-c", 'exec parec --raw --latency-msec=100 -d "$0.monitor" > "$1"', sink, path]);
      return path;
    });
    await until(() => heard.every((path) => Bun.file(path).size > 0), "the listeners");

    const killed = desktop.start([RECORD, ...QUANTUM, "--player", "mpv", "--want", files[0]]);
    await STAGES[stage](desktop);
    await killed.stop("SIGKILL");
    const hour = (hours) => `${(new Date().getUTCHours() + hours) % 24}:00`;
    const next = await desktop.run([RECORD, "--duration", "1s", "--between", `${hour(3)}-${hour(4)}`], {
      env: { ...desktop.env, TZ: "UTC" },
    });
    expect(next).toMatchObject({ code: 0, stdout: expect.stringContaining("Nothing is recorded") });

    expect([await settings(), await read(desktop, "PlaybackStatus"), await desktop.sinkNames()]).toEqual([
      usual,
      "Paused",
      ["speakers", "headphones"],
    ]);
    expect([
      (await desktop.streamsIn("headphones")).length,
      filesIn(desktop.home, ".local/state/**/*.found.json"),
    ]).toEqual([1, []]);
    const size = Bun.file(heard[1]).size;
    await until(() => Bun.file(heard[1]).size > size + 100_000, "half a second more");
    expect(heard.map((path) => readFileSync(path).some(Boolean))).toEqual([false, false]);
  },
);

// mpv-mpris 0.7 reads its shuffle from a property that mpv lacks, and so answers at random.
desktopTest("after a kill, a dry run gives a client its shuffle back", async () => {
  await using desktop = await startDesktop();
  const player = await startSpotify(desktop, [{ title: "One", audio: song(1, 30) }], { isPaused: true, isHarsh: true });
  await player.says(/Ready/);
  const killed = await desktop.record(["--open", `spotify:track:${spotifyId(1)}`]);
  await player.says(/Volume 1/);
  await killed.stop("SIGKILL");
  await desktop.run([RECORD, "--dry-run"]);
  await player.says(/Shuffle true\n(.*\n)*Volume 0/);
  expect(await desktop.sinkNames()).toEqual(["speakers"]);
});

desktopTest("the recipe for a server with no desktop fills a library", async () => {
  await using desktop = await startDesktop();
  const [audio, { home }] = [song(1, 4), desktop];
  const [file] = await desktop.files({ One: audio });
  await desktop.stopServer();
  await desktop.stopBus();
  mkdirSync(join(home, "Music"));
  const launch = `mpv --no-config --no-video --idle --ao=pulse --script=${findMprisPlugin()}`;
  const settings = { want: [file], content: ["Music"], dir: "night", player: "mpv", launch, quantum: 2048 };
  const lines = Object.entries(settings).map(([key, value]) => `${key} = ${JSON.stringify(value)}`);
  await Bun.write(join(home, ".config/record-slice/settings.toml"), lines.join("\n"));
  const env = { HOME: home, TMPDIR: home, PATH: `${ROOT}/dist:${process.env.PATH}` };
  expect(await desktop.start(["sh", "-c", recipe("A server with no desktop")], { env, cwd: home }).done).toEqual({
    code: 0,
    stdout: "",
    stderr: "",
  });
  await expectExact(join(home, "Music", filesIn(join(home, "Music"))[0]), audio);
});
