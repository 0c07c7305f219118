// Measures how the player behaves, for a bug report. Nothing here names a track, a file or a user.

import { version } from "../../../package.json";
import type { Reading } from "../../cut/plays/announcements.ts";
import { impliedStart } from "../../cut/plays/grain.ts";
import { median, robustDeviation } from "../../system/statistics.ts";
import { refOfPlayerTrack } from "../../track/ids.ts";
import { realClock } from "../player/clock.ts";
import type { Player } from "../player/player.ts";
import { type Tick, watchPosition } from "../player/position.ts";
import { pactl, type ServerInfo, type Stream } from "../sound/server.ts";

const WATCH_MS = 3000;
/** A position that moves by less than this at once is as fine as it is polled. */
const FINE_STEP_MS = 30;

async function describeClock(player: Player): Promise<string> {
  if (player.state.status !== "Playing") return "position not measured, as it is not playing";
  const ticks: (Reading & Tick)[] = [];
  // In milliseconds, as the frames of a clock of 1 kHz.
  void watchPosition(player, realClock, AbortSignal.timeout(WATCH_MS), (tick) =>
    ticks.push({ ...tick, frame: performance.now(), positionFrames: tick.positionUs / 1000 }),
  );
  const askedMs = performance.now();
  await player.positionUs();
  const replyMs = Math.round(performance.now() - askedMs);
  await Bun.sleep(WATCH_MS);
  if (ticks.length === 0) return "position does not move";
  const stepMs = Math.round(median(ticks.map(({ stepUs }) => Math.abs(stepUs))) / 1000);
  const jitterMs = Math.round(robustDeviation(ticks.map(impliedStart)));
  return `position ${stepMs < FINE_STEP_MS ? "is continuous" : `moves every ${stepMs} ms`}, jitter ${jitterMs} ms, answer in ${replyMs} ms`;
}

export async function describeHabits(player: Player, streams: Stream[]): Promise<string> {
  const clock = await describeClock(player);
  const { track = {}, canSeek, loopStatus } = player.state;
  const { lengthUs, trackId, url } = track;
  const precision =
    lengthUs === undefined
      ? "not given"
      : lengthUs % 1e6 === 0
        ? "in whole seconds"
        : lengthUs % 1000 === 0
          ? "in milliseconds"
          : "in microseconds";
  const ref = refOfPlayerTrack(track);
  return [
    clock,
    `length ${precision}`,
    `id ${ref.id ? trackId?.replace(ref.id, "<id>") : trackId ? "of its own" : "not given"}`,
    `address ${url ? `${url.split(":")[0]}:` : "not given"}`,
    `fields ${Object.keys(track).join(" ") || "none"}`,
    `${canSeek ? "can" : "cannot"} seek`,
    `${loopStatus ? "has a" : "has no"} repeat setting`,
    `streams ${streams.map((stream) => `${stream.sample_specification} through ${stream.properties["client.api"] ?? "its native API"}`).join(" and ") || "none"}`,
  ].join("; ");
}

export async function describeVersions(info: ServerInfo | undefined): Promise<string> {
  const system = await Bun.file("/etc/os-release")
    .text()
    .then(
      (text) => /^PRETTY_NAME="?([^"\n]+)/m.exec(text)?.[1],
      () => undefined,
    );
  const tools = await pactl("--version").then(
    (text) => text.split("\n")[0],
    () => undefined,
  );
  const clients = await pactl("list", "clients").catch(() => "");
  const manager = clients.split("\n\n").find((client) => /wireplumber\.daemon|name = "WirePlumber/.test(client));
  const managerVersion = manager && `WirePlumber ${/application\.version = "([^"]+)/.exec(manager)?.[1] ?? ""}`.trim();
  return [
    `record ${version}`,
    system,
    info && `${info.server_name} ${info.server_version ?? ""}`.trim(),
    managerVersion,
    tools,
  ]
    .filter(Boolean)
    .join("; ");
}
