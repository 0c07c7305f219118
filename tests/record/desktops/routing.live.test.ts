// What happens on real desktops: sleep, outputs that leave, effects programs, and what the session manager remembers.

import { expect } from "bun:test";
import { copyFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseHours, secondsLeftIn } from "../../../lib/record/deadline.ts";
import { QUANTUM, startDesktop } from "../../support/desktop.ts";
import { desktopTest } from "../../support/desktop-test.ts";
import { expectHolds } from "../../support/expectations.ts";
import { logged, SINK, startNight } from "../../support/live-recording.ts";
import { freeze, removeSink } from "../../support/mishaps.ts";
import { startPowerManagers } from "../../support/power-managers.ts";
import { RECORD, until, WITH_MOUNTS } from "../../support/run.ts";
import { song, tune } from "../../support/signals.ts";
import { LIBRESPOT, PSST, RAW, startSpotify } from "../../support/spotify-player.ts";

const DOCTOR = [RECORD, "doctor", "--player", "mpv", "--duration", "1m"];
const sinkOf = async (desktop, isIt = () => true) => {
  const [sinks, streams] = [await desktop.list("sinks"), await desktop.list("sink-inputs")];
  return sinks.find(({ index }) => index === streams.find(isIt)?.sink)?.name;
};
const named =
  (name) =>
  ({ properties }) =>
    properties["application.name"] === name;
const silentStream = (desktop, name, ...flags) =>
  desktop.start(["pacat", `--client-name=${name}`, ...flags, "/dev/zero"]);

desktopTest.each([
  ["logind grants it", {}, /ok +sleep +.*logind/, ["sleep"]],
  ["logind has the weak mode", { hasWeakMode: true }, /ok +sleep +.*logind/, ["sleep weak"]],
  ["logind refuses it, and GNOME grants it", { refuses: true, desktop: "gnome" }, /ok +sleep +.*gnome/, ["gnome"]],
  ["logind refuses it, and KDE grants it", { refuses: true, desktop: "kde" }, /ok +sleep +.*PowerManagement/, ["kde"]],
  ["it is refused", { refuses: true }, /note +sleep +.*refused.*polkit/, []],
])("a sleep inhibitor is held while recording, when %s", async (name, settings, finding, held) => {
  await using desktop = await startDesktop();
  const power = await startPowerManagers(desktop, settings);
  const recorder = await desktop.record([]);
  expect((await power.held()).sort()).toEqual(held.sort());
  const { stderr } = await recorder.stop("SIGKILL");
  expect(stderr.includes("warning: The machine may go to sleep")).toBe(name === "it is refused");
  await until(async () => (await power.held()).length === 0, "the inhibitors to end");
  expect((await desktop.run(DOCTOR)).stdout).toMatch(finding);
});

desktopTest("time asleep counts towards --duration, and --between does not start late", async () => {
  await using desktop = await startDesktop();
  const uptime = join(desktop.home, "uptime");
  await Bun.write(uptime, "1000.00 0.00\n");
  const before = [...WITH_MOUNTS, "sh", "-c", 'mount --bind "$0" /proc/uptime && exec "$@"', uptime];
  const night = await startNight(desktop, { seconds: [40], flags: ["--duration", "6h"], before });
  await night.reach("One");
  writeFileSync(uptime, "41000", { flag: "r+" });
  expect((await night.recorder.done).stdout).toContain("the duration is over");
  const hour = (ahead) => `${(new Date().getUTCHours() + 24 + ahead) % 24}:00`;
  const late = await desktop.run([RECORD, "--play", "--between", `${hour(-11)}-${hour(-5)}`], {
    env: { ...desktop.env, TZ: "UTC" },
  });
  expect([late.code, late.stdout, readdirSync(desktop.folder).length]).toEqual([
    0,
    expect.stringContaining("Nothing is recorded"),
    4,
  ]);
  expect(
    [new Date(2001, 1, 3, 23, 30), new Date(2001, 1, 3, 6, 59), new Date(2001, 1, 3, 12)].map((now) =>
      secondsLeftIn(parseHours("23:00-07:00"), now),
    ),
  ).toEqual([27_000, 60, 0]);
});

desktopTest("under nohup, with its output closed, record outlasts a hang-up", async () => {
  await using desktop = await startDesktop();
  const audio = song(1, 5);
  await desktop.mpv(await desktop.files({ One: audio }), "--pause").says(/AO: /);
  const recorder = desktop.start([
    "bash",
    "-c",
    'exec nohup "$@" > >(true) 2>&1',
    "bash",
    RECORD,
    ...QUANTUM,
    "--player",
    "mpv",
    "--play",
    "--stop-when-idle",
    "4s",
  ]);
  await logged(desktop, "position");
  expect((await recorder.stop("SIGHUP")).code).toBe(0);
  await expectHolds((await desktop.slice()).pathOf("One"), audio);
});

desktopTest("when the headphones leave, other programs are kept out, and return with them", async () => {
  await using desktop = await startDesktop();
  silentStream(desktop, "Chat");
  await until(async () => (await sinkOf(desktop, named("Chat"))) === "speakers", "Chat to reach the speakers");
  const night = await startNight(desktop, { seconds: [5, 6, 5] });
  await night.reach("One");
  await desktop.pactl(
    "unload-module",
    `${(await desktop.list("sinks")).find(({ name }) => name === "speakers").owner_module}`,
  );
  await night.reach("Two");
  silentStream(desktop, "Insistent", `--device=${SINK}`);
  await until(
    async () => (await sinkOf(desktop, named("Insistent"))) === `${SINK}.others`,
    "the other stream to be moved out",
  );
  expect(await sinkOf(desktop, named("Chat"))).toBe(`${SINK}.others`);
  await desktop.addSink("speakers");
  await until(async () => (await sinkOf(desktop, named("Chat"))) === "speakers", "Chat to follow the speakers");
  expect((await night.finish()).stderr).not.toMatch(/Another program/);
  await night.expectWritten("One", "Two", "Three");
  expect(await desktop.sinkNames()).toEqual(["speakers"]);
});

/** As EasyEffects 8 does: every stream that is elsewhere goes back to its sink. */
async function startEffects(desktop) {
  await desktop.addSink("easyeffects_sink", 0);
  const script = `pactl subscribe | while read -r line; do case $line in *sink-input*)
    own=$(pactl list short sinks | awk '/easyeffects_sink/ { print $1 }')
    for stream in $(pactl list short sink-inputs | awk -v own="$own" '$2 != own { print $1 }'); do pactl move-sink-input $stream easyeffects_sink && echo moved; done
  esac; done`;
  return desktop.start(["sh", "-c", script]);
}

desktopTest("an effects program that takes the stream back is named, by doctor too, with no tug of war", async () => {
  await using desktop = await startDesktop();
  const effects = await startEffects(desktop);
  await desktop.mpv(await desktop.files({ One: song(1, 60) })).says(/AO: /);
  await effects.says(/moved/);
  expect((await desktop.run(DOCTOR)).stdout).toMatch(/FAIL +routing +EasyEffects.*Exclude/);
  const recorder = await desktop.record(["--player", "mpv"]);
  await recorder.says(/warning: .*EasyEffects takes the player's stream back.*Process All Output Streams/, 10);
  await Bun.sleep(1000);
  const moves = effects.stdout;
  await Bun.sleep(3000);
  expect(effects.stdout).toBe(moves);
});

desktopTest("a player that the session manager pauses when its sink goes is resumed", async () => {
  await using desktop = await startDesktop();
  const night = await startNight(desktop, { seconds: [4, 7, 4] });
  await night.reach("Two");
  // As WirePlumber does from 0.5.11 on.
  await Promise.all([removeSink(desktop), desktop.mpris("mpv", "org.mpris.MediaPlayer2.Player.Pause")]);
  expect((await night.finish()).stderr).toContain("resuming it");
  await night.expectWritten("One", "Two", "Three");
});

desktopTest("a forced clock rate is warned of, with the remedy, by doctor too", async () => {
  await using desktop = await startDesktop();
  await desktop.run(["pw-metadata", "-n", "settings", "0", "clock.force-rate", "48000"]);
  const night = await startNight(desktop, { seconds: [30] });
  const remedy = /48000 Hz. Lift it with: pw-metadata -n settings 0 clock.force-rate 0/;
  await night.recorder.says(remedy, 10);
  await night.recorder.stop();
  expect((await desktop.run(DOCTOR)).stdout).toMatch(remedy);
});

desktopTest.each([
  ["the default sink", "speakers"],
  ["a sink that the user chose", "headphones"],
])("after the player has quit and record has left, music players go to %s again", async (_, home) => {
  await using desktop = await startDesktop();
  for (const name of ["headphones", SINK]) await desktop.addSink(name, 0);
  async function expectMusicAtHome(name, moveTo) {
    const player = silentStream(desktop, name, "--property=media.role=music");
    await until(() => sinkOf(desktop, named(name)), "a stream");
    if (moveTo)
      await desktop.pactl("move-sink-input", `${(await desktop.list("sink-inputs")).find(named(name)).index}`, moveTo);
    // A new stream may pass through the default sink.
    await Bun.sleep(700);
    await until(async () => (await sinkOf(desktop, named(name))) === home, `${name} to be on the ${home}`, 5);
    await player.stop();
  }
  await expectMusicAtHome("Before", home);
  const recorder = await desktop.record(["--player", "spotifyd"]);
  const player = await startSpotify(desktop, [{ title: "One", audio: song(1, 3) }], LIBRESPOT);
  await until(async () => (await sinkOf(desktop)) === SINK, "the player to be moved");
  await player.says(/Stopped/);
  await until(async () => (await desktop.list("sink-inputs")).length === 0, "its stream to close");
  await recorder.stop();
  await expectMusicAtHome("After");
});

desktopTest("a player that ignores Pause stays off the speakers", async () => {
  await using desktop = await startDesktop();
  const recorder = await desktop.record([]);
  await startSpotify(desktop, [{ title: "One", audio: tune(1, 40) }], { ignores: ["Pause"] });
  await logged(desktop, "position");
  expect((await recorder.stop()).stderr).toContain("could not be paused");
  expect(await sinkOf(desktop)).toBe(SINK);
  expect(await desktop.sinkNames()).toContain(SINK);
});

desktopTest("a second stream of the player is warned of only if it sounds", async () => {
  await using desktop = await startDesktop();
  const tab = join(desktop.home, "spotify");
  copyFileSync(Bun.which("pacat"), tab);
  const recorder = await desktop.record([]);
  await startSpotify(desktop, [{ title: "One", audio: tune(1, 40) }]);
  await logged(desktop, "position");
  desktop.start([tab, "--playback", "/dev/zero"]);
  await Bun.sleep(2500);
  expect(recorder.stderr).not.toContain("Another");
  desktop.start([tab, "--playback", "/dev/urandom"]);
  await recorder.says(/warning: .*Another tab or window/, 10);
});

desktopTest(
  "the players on the bus are listed when the named one is absent, and doctor prints habits without names",
  async () => {
    await using desktop = await startDesktop();
    await (await startSpotify(desktop, [{ title: "Secret", audio: tune(1, 40) }], PSST)).says(/Ready/);
    await (await desktop.record([])).says(/These are on the bus: psst\./);
    expect((await desktop.run([RECORD, "doctor"])).stdout).toMatch(/FAIL +player .*These are on the bus: psst\./);
    const { stdout } = await desktop.run([RECORD, "doctor", "--player", "psst", "--sink", "Other"]);
    expect(stdout).toMatch(
      /versions +record [\d.]+; .*PipeWire [\d.]+.*\n.*habits +position moves every [89]\d\d ms.*length in \w+.*track\/<id>/,
    );
    expect(stdout).not.toMatch(/Secret|t0000|First Artist/);
  },
);

desktopTest("a missed cycle is logged where PipeWire can report it, and none is logged before", async () => {
  await using desktop = await startDesktop();
  const canReport = Bun.semver.satisfies(
    /libpipewire ([\d.]+)/.exec((await desktop.run(["pipewire", "--version"])).stdout)[1],
    ">=0.3.80",
  );
  const player = desktop.mpv(await desktop.files({ One: song(1, 30) }), "--ao=pipewire", "--pause");
  await player.says(/AO: /);
  const recorder = await desktop.record(["--player", "mpv", "--play", "--retakes", "0"]);
  const reaches = (seconds) =>
    until(
      () => desktop.events().findLast(({ type }) => type === "position")?.positionUs > 1e6 * seconds,
      `second ${seconds}`,
    );
  const xrunCount = () => desktop.events().filter(({ type }) => type === "xrun").length;
  await reaches(5);
  const before = xrunCount();
  await freeze([player.pid], 0.2);
  await reaches(9);
  await recorder.stop();
  expect([before, xrunCount() > 0]).toEqual([0, canReport]);
});

desktopTest("a stream with no application's name is given back, also after its player has quit", async () => {
  await using desktop = await startDesktop();
  await desktop.addSink(SINK, 0);
  const binary = join(desktop.home, "spotify");
  copyFileSync(Bun.which("pw-cat"), binary);
  const properties = "{ application.name = null media.role = null media.name = audio-src node.name = audio-src }";
  const play = () =>
    desktop.start([
      "sh",
      "-c",
      'exec "$@" < /dev/zero',
      "sh",
      binary,
      "-p",
      ...RAW,
      "--rate=44100",
      "-P",
      properties,
      "-",
    ]);
  const first = play();
  await until(async () => (await sinkOf(desktop)) === "speakers", "the stream");
  const recorder = await desktop.record([]);
  await until(async () => (await sinkOf(desktop)) === SINK, "the stream to be moved");
  await first.stop();
  await until(async () => (await desktop.list("sink-inputs")).length === 0, "the stream to close");
  await recorder.stop();
  play();
  // A new stream may pass through the default sink.
  await Bun.sleep(700);
  expect(await until(() => sinkOf(desktop), "a new stream")).toBe("speakers");
});
