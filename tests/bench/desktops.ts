// Runs the live tests, and leads mpv through real music, on today's PipeWire and WirePlumber, in a Debian 13 root.

import { cpSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { withOnlyLoopback } from "../../lib/build/isolation.ts";
import { DESKTOP, TESTS } from "../../lib/build/system-packages.ts";
import { filesIn, IS_ROOT, output, ROOT } from "../support/run.ts";
import { TUNING_MUSIC } from "./music.ts";

const SUITE = "trixie";
const CACHE = join(ROOT, "node_modules/.cache", SUITE);
const PACKAGES = Object.keys({ ...DESKTOP, ...TESTS }).filter(
  (name) => !["chromium", "git", "zsh", "fish", "man-db"].includes(name),
);
const FOLDERS = ["led", "record"];

function must(command) {
  if (!Bun.spawnSync(command, { stdio: ["ignore", "inherit", "inherit"] }).success)
    throw new Error(`This failed: ${command.join(" ")}`);
}

/** The mounts end with the command. The checkout is seen at its own path. */
function inside(command) {
  const mounts =
    'mount --bind "$0" "$0"; for path in /proc /dev "$1"; do mkdir -p "$0$path" && mount --rbind "$path" "$0$path" || exit; done';
  return [
    "unshare",
    "--mount",
    "sh",
    "-c",
    `${mounts}; at=$1; shift; exec chroot "$0" env -C "$at" LC_ALL=C "$@"`,
    CACHE,
    ROOT,
    ...command,
  ];
}

async function makeRoot() {
  if (!existsSync(join(CACHE, "etc/debian_version")) || existsSync(join(CACHE, "debootstrap"))) {
    const targets = await output(["apt-get", "indextargets", "--format", "$(ORIGIN) $(LABEL) $(REPO_URI)"]);
    const mirror = /^Debian Debian (\S+)/m.exec(targets)?.[1];
    if (!mirror) throw new Error("apt is set to use no Debian mirror. Run apt-get update on a Debian system.");
    must(["debootstrap", "--variant=minbase", SUITE, CACHE, mirror]);
  }
  writeFileSync(join(CACHE, "usr/sbin/policy-rc.d"), "#!/bin/sh\nexit 101\n", { mode: 0o755 });
  must(
    inside([
      "sh",
      "-c",
      `apt-get -qq update && DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends ${PACKAGES.join(" ")} >/dev/null`,
    ]),
  );
}

export async function desktops({ only = FOLDERS }) {
  if (!IS_ROOT) throw new Error("Making a Debian root needs root.");
  await makeRoot();
  must(inside(["dpkg-query", "-W", "pipewire", "wireplumber", "pulseaudio", "mpv"]));
  if (only.includes("led")) {
    const music = TUNING_MUSIC.filter((path) => !existsSync(join(CACHE, path)));
    for (const path of music) cpSync(path, join(CACHE, path), { recursive: true, dereference: true });
    const bench = [process.execPath, "tests/bench/main.ts", "led", "--inside", "--only=mpv,mpv.pulse"];
    must([...withOnlyLoopback(), ...inside(bench)]);
  }
  const files = filesIn(ROOT, "tests/**/*.live.test.ts").filter((name) =>
    only.some((word) => word !== "led" && name.includes(word)),
  );
  if (files.length === 0) return;
  must([
    ...withOnlyLoopback(),
    ...inside([
      `POOLED_TESTS=${files.join(" ")}`,
      process.execPath,
      "test",
      "--timeout=120000",
      "--max-concurrency=7",
      "./tests/support/pool.ts",
    ]),
  ]);
}
