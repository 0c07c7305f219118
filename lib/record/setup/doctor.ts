import { accessSync, constants } from "node:fs";
import { homedir } from "node:os";
import { DEFAULT_RATE, existingPartOf, FREEING, roomIn } from "../../recording/disk.ts";
import { spotifyAdvice } from "../../spotify/prefs.ts";
import { checkCredentials } from "../../spotify/status.ts";
import { causeOf, UserError } from "../../system/errors.ts";
import { formatBytes, formatClock, printable } from "../../system/format.ts";
import { paint, print } from "../../system/terminal.ts";
import { inhibitSleep } from "../inhibitor.ts";
import { routedPlayer } from "../night/loop.ts";
import type { RecordOptions } from "../options.ts";
import { otherPlayersText } from "../player/names.ts";
import { connectPlayer, type Player } from "../player/player.ts";
import { findPathFaults, intruderMessage } from "../sound/path-faults.ts";
import { forcedRate } from "../sound/pipewire.ts";
import { isPlayersStream } from "../sound/player-streams.ts";
import { isPipeWire, listStreams, type ServerInfo, serverInfo } from "../sound/server.ts";
import { DEFAULT_QUANTUM, findSink, isOurs, sinkRate } from "../sound/sink.ts";
import { findTool } from "../sound/tools.ts";
import { harmfulClientSettings } from "./client-settings.ts";
import { describeHabits, describeVersions } from "./habits.ts";
import { checkAudioPath, checkStreamStays } from "./path-checks.ts";

const NIGHT_SEC = 6 * 3600;

/** Something that will not stop a recording. A check throws for what will. */
type Remark = string | { note: string };

async function checkDisk(folder: string, rate: number, wantedSec: number): Promise<Remark> {
  const existing = existingPartOf(folder);
  try {
    accessSync(existing, constants.W_OK);
  } catch (error) {
    throw new UserError(`Cannot write in ${existing}: ${causeOf(error)}. Choose another folder with -d.`);
  }
  const room = roomIn(existing, rate);
  if (!Number.isFinite(room.seconds)) return { note: `${existing} does not report its free space.` };
  const found = `${formatBytes(room.freeBytes)} free in ${existing}, enough for ${formatClock(room.seconds)}`;
  if (room.seconds < wantedSec) throw new UserError(`${found}, not for ${formatClock(wantedSec)}. ${FREEING}`);
  return found;
}

/** Runs every check, and resolves to the exit code. */
export async function doctor(setup: RecordOptions): Promise<number> {
  let failures = 0;
  async function check(name: string, run: () => Promise<Remark>): Promise<void> {
    const line = (mark: string, text: string): void =>
      print(`${mark}  ${name.padEnd(12)} ${printable(text.replaceAll(`${homedir()}/`, "~/"))}`);
    try {
      const finding = await run();
      if (typeof finding === "string") line(paint("ok  ", "green", 1), finding);
      else line(paint("note", "yellow", 1), finding.note);
    } catch (error) {
      failures++;
      line(paint("FAIL", "red", 1), causeOf(error));
    }
  }

  let info: ServerInfo | undefined;
  let player: Player | undefined;
  await check("tools", async () => (["pactl", "parec", "pacat"] as const).map(findTool).join(", "));
  await check("server", async () => {
    info = await serverInfo();
    return info.server_name;
  });
  await check("bus", async () => {
    player = await connectPlayer(setup.playerName);
    await player.follow(() => {});
    return "the session bus answers";
  });
  await check("player", async () => {
    if (player?.state.owner) return `${setup.playerName} is ${player.state.status}`;
    if (setup.launch)
      return { note: `${setup.playerName} is not running. record will start it with ${setup.launch[0]}.` };
    const others = otherPlayersText((await player?.listPlayers()) ?? []);
    throw new UserError(
      `No player named ${setup.playerName} is on the bus.${others || " Start it, or name yours with --player."}`,
    );
  });

  await check("versions", () => describeVersions(info));

  let rate = setup.rate ?? DEFAULT_RATE;
  if (info) {
    const server = info;
    const [sink, streams] = await Promise.all([findSink(setup.sinkName), listStreams()]);
    if (sink && !isOurs(sink)) rate = sinkRate(sink);
    const { program, pid, volume } = routedPlayer(setup.playerName, player?.state ?? { status: "Stopped" });
    const playerStreams = streams.filter((stream) => isPlayersStream(stream, program, pid));
    const intruder = streams.find(
      (stream) => stream.sink === sink?.index && !playerStreams.includes(stream) && !stream.corked,
    );
    const path = { info: server, captureRate: rate, sink, playerStreams, playerVolume: volume };
    const faults = findPathFaults({ ...path, forcedRate: await forcedRate(server) });
    const trial = { name: `record-doctor-${process.pid}`, rate, quantum: setup.quantum ?? DEFAULT_QUANTUM };
    const found = player?.state.owner ? player : undefined;
    if (found) await check("habits", () => describeHabits(found, playerStreams));
    const failOn = (...messages: (string | undefined)[]): void => {
      if (messages.some(Boolean)) throw new UserError(messages.filter(Boolean).join(" "));
    };
    await check("routing", async () => {
      failOn(faults.resampled, intruder && intruderMessage(intruder));
      const outside = playerStreams.find((stream) => stream.sink !== sink?.index);
      if (outside) await checkStreamStays(trial, outside);
      if (playerStreams.length > 0)
        return `the player's stream is found, and ${sink ? "the sink exists" : "record will make the sink"}`;
      if (player?.state.status !== "Playing")
        return { note: "The player has no stream yet. Play something and run this again." };
      throw new UserError("The player is Playing but has no stream here. Choose this computer as its playback device.");
    });
    await check("volume", async () => {
      failOn(faults.volume, faults.muted);
      return "nothing is muted or turned down";
    });
    if (isPipeWire(server)) {
      await check("settings", async () => {
        failOn(...harmfulClientSettings());
        return "no PipeWire client setting alters the audio";
      });
    }
    await check("audio path", async () => {
      await checkAudioPath(trial);
      return `a test signal came back bit for bit at ${rate} Hz`;
    });
  }
  const advice = setup.playerName === "spotify" ? spotifyAdvice() : undefined;
  if (advice !== undefined)
    await check("client", async () => (advice ? { note: advice } : "Spotify's settings leave the sound alone"));
  await check("sleep", async () => {
    const { holders, refusal, release } = await inhibitSleep();
    release();
    if (holders.length > 0) return `a sleep inhibitor is granted by ${holders.join(" and ")}`;
    return {
      note:
        refusal ??
        "Neither logind nor a desktop offers a sleep inhibitor. If this machine suspends by itself, turn that off.",
    };
  });
  await check("disk", () => checkDisk(setup.places.folder, rate, setup.nightSec ?? NIGHT_SEC));
  await check("credentials", () => checkCredentials(setup.places.config));
  player?.close();
  return failures > 0 ? 1 : 0;
}
