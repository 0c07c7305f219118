import { existsSync } from "node:fs";

type Packages = Record<string, () => boolean>;

const command = (name: string) => () => Bun.which(name) !== null;
export const commands = (...names: string[]): Packages =>
  Object.fromEntries(names.map((name) => [name, command(name)]));
export const file =
  (...paths: string[]) =>
  () =>
    paths.some((path) => existsSync(path));
const python = (module: string) => () =>
  existsSync("/usr/bin/python3") && Bun.spawnSync(["/usr/bin/python3", "-c", `import ${module}`]).success;
const header = (name: string) => file(`/usr/include/${name}`, `/usr/local/include/${name}`);
const mprisPlugin = ["/etc/mpv/scripts/mpris.so", "/usr/lib/mpv-mpris/mpris.so", "/usr/lib64/mpv/mpris.so"];

/** Debian package names, each with a test of whether what it brings is here. */
export const BUILD = { "g++": command("g++"), "libflac-dev": header("FLAC/all.h"), "libogg-dev": header("ogg/ogg.h") };
export const WITNESSES = {
  ...commands("ffmpeg", "flac", "strace", "mp3gain", "mpv", "zsh", "fish"),
  systemd: command("systemd-inhibit"),
  "man-db": command("man"),
  "opus-tools": command("opusinfo"),
  cuetools: command("cueprint"),
  "python3-mutagen": python("mutagen"),
};
export const DESKTOP = {
  ...WITNESSES,
  "dbus-bin": command("dbus-monitor"),
  "dbus-daemon": command("dbus-daemon"),
  pipewire: command("pipewire"),
  "pipewire-pulse": command("pipewire-pulse"),
  wireplumber: command("wireplumber"),
  "pulseaudio-utils": command("pactl"),
  iproute2: file("/usr/bin/ip", "/usr/sbin/ip", "/sbin/ip"),

  "mpv-mpris": file(...mprisPlugin),
};
export const TESTS = {
  ...commands("pulseaudio", "chromium", "git"),
  "python3-dbus": python("dbus"),
  "python3-gi": python("gi"),
};
export const findMprisPlugin = (): string | undefined => mprisPlugin.find((path) => existsSync(path));

export function ensurePackages(wanted: Packages): void {
  const missing = Object.keys(wanted).filter((name) => !wanted[name]());
  if (missing.length === 0) return;
  const sudo = process.getuid?.() === 0 ? [] : ["sudo"];
  if (!Bun.which("apt-get") || (sudo.length > 0 && !Bun.which("sudo"))) {
    throw new Error(`Install these packages (Debian's names), then run this again: ${missing.join(" ")}`);
  }
  console.error(`Installing with ${[...sudo, "apt-get"].join(" ")}: ${missing.join(" ")}`);
  const apt = (...args: string[]) =>
    Bun.spawnSync([...sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", ...args], {
      stdio: ["inherit", "ignore", "inherit"],
    }).success;
  apt("update");
  if (!apt("install", "-y", "--no-install-recommends", ...missing)) {
    throw new Error(`apt-get failed. Install these by hand, then run this again: ${missing.join(" ")}`);
  }
}
