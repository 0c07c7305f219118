import { expect, test } from "bun:test";
import { chmodSync, copyFileSync, lstatSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { secondsLeftIn } from "../../../lib/record/deadline.ts";
import { expectRefusal } from "../../support/expectations.ts";
import { openMirror, piece, RATE, track, withLists } from "../../support/mirror.ts";
import { output, RECORD, SLICE } from "../../support/run.ts";
import { spotifyId } from "../../support/synthetic.ts";
import { encode } from "../../support/witness.ts";

const SETTINGS = ".config/record-slice/settings.toml";
const NO_DESKTOP = { PULSE_SERVER: "unix:/none", DBUS_SESSION_BUS_ADDRESS: "unix:path=/none" };
const settingsOf = (mirror) => Bun.TOML.parse(readFileSync(mirror.path(SETTINGS), "utf8"));

test.concurrent("record init writes the settings through a link, runs doctor, and prints the cron lines", async () => {
  using mirror = await openMirror();
  await Bun.write(mirror.path("dotfiles/mine.toml"), 'format = "opus" # for the car\n');
  mkdirSync(mirror.path(".config/record-slice"), { recursive: true });
  symlinkSync(mirror.path("dotfiles/mine.toml"), mirror.path(SETTINGS));
  const flags = [
    "--want",
    `https://open.spotify.com/track/${spotifyId(1)}?si=1`,
    "-c",
    "Music",
    "--between",
    "02:30-06:00",
  ];
  const { code, stdout } = await mirror.run([RECORD, "init", ...flags], NO_DESKTOP);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/FAIL +server.*must be awake.*autoplay off/s)]);
  expect(stdout.split("\n").slice(-3, -1)).toEqual([
    `30 2 * * * ${RECORD} --quiet; ${SLICE} --quiet --promote --clean`,
    `0 6 * * 0 ${SLICE} verify --quiet`,
  ]);
  expect(settingsOf(mirror)).toMatchObject({
    format: "opus",
    content: [mirror.path("Music")],
    dir: mirror.path("night"),
  });
  expect([
    lstatSync(mirror.path(SETTINGS)).isSymbolicLink(),
    readFileSync(mirror.path(`${SETTINGS}.old`), "utf8"),
  ]).toEqual([true, expect.stringContaining("for the car")]);
  expect((await mirror.record("--dry-run")).stdout).toContain("To record: 1 track");
  expect((await mirror.command("status")).stdout).toContain("\nNext: record\n");
  expect((await mirror.run([RECORD, "init", "--no-slice"], NO_DESKTOP)).stdout).toEndWith(`${RECORD} --quiet\n`);
  expectRefusal(await mirror.record("init", "--no-settings"), /needs a list/, 2);
});

test.concurrent("record init asks again after a wrong answer, and offers the library's layout", async () => {
  using mirror = await openMirror();
  for (const number of [2, 3])
    await encode(
      mirror.path(`Music/Band/1999 - Songs/0${number} Piece ${number}.flac`),
      piece(number),
      { TITLE: `Piece ${number}`, ARTIST: "Band", ALBUM: "Songs", TRACKNUMBER: number },
      RATE,
    );
  const asking = mirror.start(["script", "-qec", `'${RECORD}' init`, "/dev/null"], NO_DESKTOP, { stdin: "pipe" });
  const answers = [
    "nowhere.csv",
    "liked",
    "playlists",
    "",
    "$HOME/Music",
    "1-7",
    "1:00-7:00",
    "",
    "nothing",
    "sleep 9",
    "",
    "n",
  ];
  asking.stdin.write(`${answers.join("\n")}\n`);
  await asking.stdin.flush();
  const { code, stdout } = await asking.done;
  expect([code, stdout.match(/error/g).length, stdout.includes("verify")], stdout).toEqual([0, 3, false]);
  expect(settingsOf(mirror)).toMatchObject({
    ...{ want: ["liked", "playlists"], content: [mirror.path("Music")], between: "1:00-7:00" },
    ...{ template: "{albumArtist}/{year} - {album}/{track:02} {title}", launch: "sleep 9", "when-idle": "10m" },
  });
});

test.concurrent.each(["bin", "a$b", "Bob's", "50% off"])(
  "under %s, --timer writes units that systemd accepts",
  async (folder) => {
    using mirror = await openMirror();
    mkdirSync(mirror.path(folder));
    for (const name of ["record", "slice"]) copyFileSync(RECORD.replace(/record$/, name), mirror.path(folder, name));
    const env = { ...NO_DESKTOP, XDG_RUNTIME_DIR: mirror.folder };
    const { code, stderr } = await mirror.run(
      [mirror.path(folder, "record"), "init", "--want", "liked", "--timer"],
      env,
    );
    expect([code, stderr]).toEqual([1, expect.stringContaining("systemctl --user enable --now record-mirror.timer")]);
    const units = ["mirror.timer", "mirror.service", "verify.timer", "verify.service"].map((name) =>
      mirror.path(`.config/systemd/user/record-${name}`),
    );
    expect(await mirror.run(["systemd-analyze", "verify", ...units], env)).toMatchObject({ code: 0, stderr: "" });
    expect(readFileSync(units[0], "utf8")).toContain("OnCalendar=*-*-* 01:00");
    expect(units.slice(1, 3).map((unit) => /KillMode=.*|Persistent=.*/.exec(readFileSync(unit, "utf8"))[0])).toEqual([
      "KillMode=process",
      "Persistent=true",
    ]);
  },
);

test.concurrent("the scheduled run finds the player, and asks for the language, of the shell that ran record init", async () => {
  using mirror = await withLists({ liked: { tracks: [track(1)] } });
  await Bun.write(mirror.path(".cargo/bin/my player"), "#!/bin/sh\n");
  mkdirSync(mirror.path("Music"));
  chmodSync(mirror.path(".cargo/bin/my player"), 0o755);
  const shell = { ...NO_DESKTOP, PATH: `${mirror.path(".cargo/bin")}:${process.env.PATH}`, LANG: "ja_JP.UTF-8" };
  const { stdout } = await mirror.run(
    [RECORD, "init", "--want", "liked", "--launch", "'my player' -x", "--no-slice"],
    shell,
  );
  const languages = new Set();
  mirror.api.intercept = (path, { headers }) =>
    void (path.includes("/me/") && languages.add(headers.get("Accept-Language")));
  const line = stdout.trimEnd().split("\n").at(-1).split(" ").slice(5).join(" ");
  const cron = await mirror.run(["/bin/sh", "-c", `${line} --dry-run; command -v "my player"`], {
    PATH: "/usr/bin:/bin",
  });
  expect([cron.code, cron.stderr, [...languages]]).toEqual([0, "", ["ja-JP"]]);
  expect((await mirror.run([RECORD, "--dry-run"], { PATH: "/usr/bin:/bin" })).code).toBe(0);
});

test.concurrent("a settings path with a line break is refused, and credentials that all may read are named", async () => {
  using mirror = await openMirror();
  expectRefusal(await mirror.record("init", "--want", "liked", "--settings", "a\nb.toml"), /has a line break/);
  const credentials = async () => /.*credentials.*/.exec((await mirror.run([RECORD, "doctor"], NO_DESKTOP)).stdout)[0];
  chmodSync(mirror.configPath, 0o644);
  expect(await credentials()).toMatch(/note .*chmod 600/);
  chmodSync(mirror.configPath, 0o600);
  expect(await credentials()).toMatch(/ok /);
});

test.concurrent("$HOME in a setting is the home folder, and another variable is refused", async () => {
  using mirror = await openMirror([1]);
  await Bun.write(mirror.path(SETTINGS), 'output = "$HOME/cut"\n');
  await mirror.command();
  expect(mirror.files("cut")).toHaveLength(1);
  writeFileSync(mirror.path(SETTINGS), 'output = "$MUSIC/cut"\n');
  expectRefusal(await mirror.command(), /output has a variable/, 2);
});

test.each([
  ["the first 02:15 of an autumn night", "2026-10-25T00:15Z", 900],
  ["the second", "2026-10-25T01:15Z", 900],
  ["01:30 of a spring night, which has no 02:30", "2026-03-29T00:30Z", 1800],
])("--between 01:00-02:30 at %s", async (_, time, seconds) => {
  const script = `console.log((${secondsLeftIn})({ from: 60, to: 150 }, new Date("${time}")))`;
  expect(Number(await output([process.execPath, "-e", script], { env: { TZ: "Europe/Berlin" } }))).toBe(seconds);
});
