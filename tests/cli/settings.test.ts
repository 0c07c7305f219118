import { expect, test } from "bun:test";
import { mkdirSync, readFileSync } from "node:fs";
import { expectRefusal } from "../support/expectations.ts";
import { openMirror } from "../support/mirror.ts";
import { RECORD } from "../support/run.ts";
import { spotifyId } from "../support/synthetic.ts";

const SETTINGS = ".config/record-slice/settings.toml";

test.concurrent("with settings, the week is one command; a flag beats the file, and --no-settings leaves it out", async () => {
  using mirror = await openMirror([1, 2]);
  mkdirSync(mirror.path("Music"));
  await Bun.write(
    mirror.path(SETTINGS),
    'output = "~/out"\ncontent = ["~/Music"]\nformat = "mp3"\npromote = true\nclean = true\nbetween = "01:00-07:00"\n',
  );
  expect((await mirror.slice("--no-settings", "--dry-run")).output).toBe("tracks");
  expect((await mirror.command("--format", "flac")).code).toBe(0);
  expect([mirror.files("Music").map((name) => name.slice(-4)), mirror.nights()]).toEqual([["flac", "flac"], []]);
  expect((await mirror.status()).counts).toMatchObject({ have: 2, wanted: 2 });
});

test.concurrent("an unknown key or flag, and a bad value, are errors that name the nearest and the file", async () => {
  using mirror = await openMirror();
  expectRefusal(await mirror.command("--ouptut", "x"), /Did you mean --output\?/, 2);
  for (const [content, message] of [
    ['contnet = "x"', /settings.toml, "contnet" is no setting. Did you mean content\?/],
    ['between = "late"', /--between must be .*settings.toml sets between/],
    ["between = late", /is not TOML/],
    ["version = 2", /newer release/],
  ]) {
    await Bun.write(mirror.path(SETTINGS), content);
    expectRefusal(await mirror.run([RECORD]), message, 2);
  }
});

test.concurrent("record init writes the settings, keeps the earlier ones, runs doctor, and prints the cron line", async () => {
  using mirror = await openMirror();
  await Bun.write(mirror.path(SETTINGS), 'format = "opus"\n');
  mkdirSync(mirror.path("Music"));
  const flags = [
    "--want",
    `https://open.spotify.com/track/${spotifyId(1)}?si=1`,
    "-c",
    "Music",
    "--between",
    "02:30-06:00",
  ];
  const { code, stdout } = await mirror.run([RECORD, "init", ...flags], {
    PULSE_SERVER: "unix:/none",
    DBUS_SESSION_BUS_ADDRESS: "unix:path=/none",
  });
  expect([code, stdout]).toEqual([0, expect.stringMatching(/FAIL +server.*\n30 2 \* \* \* \S+record --quiet\n$/s)]);
  expect(Bun.TOML.parse(readFileSync(mirror.path(SETTINGS), "utf8"))).toMatchObject({
    version: 1,
    format: "opus",
    content: [mirror.path("Music")],
    dir: mirror.path("night"),
  });
  expect((await mirror.run([RECORD, "--dry-run"])).stdout).toContain("To record: 1 track");
  expectRefusal(await mirror.run([RECORD, "init", "--no-settings"]), /needs a list/, 2);
});

test.concurrent("record init --timer writes units that systemd accepts", async () => {
  using mirror = await openMirror();
  const env = {
    PULSE_SERVER: "unix:/none",
    DBUS_SESSION_BUS_ADDRESS: "unix:path=/none",
    XDG_RUNTIME_DIR: mirror.folder,
  };
  const { code, stderr } = await mirror.run([RECORD, "init", "--want", "liked", "--timer"], env);
  expect([code, stderr]).toEqual([1, expect.stringContaining("systemctl --user enable --now record-mirror.timer")]);
  const units = ["timer", "service"].map((kind) => mirror.path(`.config/systemd/user/record-mirror.${kind}`));
  expect(await mirror.run(["systemd-analyze", "verify", ...units], env)).toMatchObject({ code: 0 });
  expect(readFileSync(units[0], "utf8")).toContain("OnCalendar=*-*-* 01:00");
});
