// Tells the player's streams from everyone else's.
import { readFileSync, readlinkSync } from "node:fs";
import { orNothing } from "../../system/errors.ts";
import type { Stream } from "./server.ts";

const NAMING_PROPERTIES = [
  "application.name",
  "application.process.binary",
  "application.id",
  "node.name",
  "pipewire.access.portal.app_id",
];

function isSelfOrDescendant(pid: number, ancestor: number): boolean {
  if (pid === ancestor || !(pid > 1)) return pid === ancestor;
  const status = orNothing(() => readFileSync(`/proc/${pid}/status`, "utf8")) ?? "";
  return isSelfOrDescendant(Number(/^PPid:\s*(\d+)/m.exec(status)?.[1]), ancestor);
}

const runSameProgram = (pid: number, otherPid: number): boolean =>
  orNothing(() => readlinkSync(`/proc/${pid}/exe`) === readlinkSync(`/proc/${otherPid}/exe`)) === true;

/** By process where ids can be compared; else, as under Flatpak, by name. A second copy of the player is not it. */
export function isPlayersStream(stream: Stream, program: string, playerPid: number | undefined): boolean {
  const pid = Number(stream.properties["application.process.id"]);
  if (playerPid !== undefined && isSelfOrDescendant(pid, playerPid)) return true;
  if (playerPid !== undefined && runSameProgram(pid, playerPid)) return false;
  // An application's id is a domain, such as com.spotify.Client. Any other name must be the program's, whole.
  const names = NAMING_PROPERTIES.flatMap((key) => {
    const name = (stream.properties[key] ?? "").toLowerCase();
    return key.endsWith("id") ? [name, ...name.split(".").slice(1)] : name;
  });
  return names.includes(program.toLowerCase());
}

export function streamName(stream: Stream): string {
  // pactl's JSON turns text that is not ASCII into "(null)".
  const names = NAMING_PROPERTIES.map((key) => stream.properties[key]);
  return names.find((name) => name && name !== "(null)") ?? `stream ${stream.index}`;
}
