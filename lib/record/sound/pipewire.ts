// What PipeWire does not show through pactl.

import { createInterface } from "node:readline";
import { isPipeWire, type ServerInfo, type Stream } from "./server.ts";
import { hasTool, runTool, startTool } from "./tools.ts";

/** The rate that is forced on every sink, if one is. */
export async function forcedRate(info: ServerInfo): Promise<number | undefined> {
  if (!isPipeWire(info) || !hasTool("pw-metadata")) return undefined;
  const settings = await runTool("pw-metadata", ["-n", "settings"]).catch(() => "");
  return Number(/key:'clock\.force-rate' value:'(\d+)'/.exec(settings)?.[1]) || undefined;
}

/**
 * Since 1.0 or so, a stream keeps the resampler of the first sink that it met, which then filters it even at equal
 * rates. Before that, it only drops the first frame of each start. Suspending it while it runs sets it up anew, at the cost of a moment's sound.
 */
export const keepsResampler = (info: ServerInfo): boolean => /PipeWire [1-9]/.test(info.server_name);

export async function resetResampler({ properties }: Stream): Promise<boolean> {
  if (!hasTool("pw-cli") || !/^\d+$/.test(properties["object.id"] ?? "")) return false;
  return runTool("pw-cli", ["send-command", properties["object.id"], "Suspend", "{}"]).then(
    () => true,
    () => false,
  );
}

export interface LinkWatch {
  /** Whether a node of this name was linked to another sink since then. Undefined where links cannot be watched. */
  wasElsewhere(nodeName: string | undefined, sinceMs: number): boolean | undefined;
  /** The last such sink. */
  cameFrom(nodeName: string | undefined, sinceMs: number): string | undefined;
  /** When a node of this name was last linked to our sink. */
  arrivalMs(nodeName: string | undefined): number | undefined;
  stop(): void;
}

/** WirePlumber may link a new stream to the speakers for an instant, before it restores the sink that it remembers. */
export function watchLinks(sinkName: string): LinkWatch {
  const child = hasTool("pw-link") ? startTool("pw-link", ["--monitor", "--links"]) : undefined;
  const elsewhere = new Map<string | undefined, { sinkName: string; ms: number }>();
  const arrivedMs = new Map<string | undefined, number>();
  if (child)
    createInterface(child.stdout).on("line", (line) => {
      const [, node, target] = /^\+ +(.+):output_\w+ -> (.+):playback_/.exec(line) ?? [];
      if (target === sinkName) arrivedMs.set(node, performance.now());
      else if (node && node !== "(null)") elsewhere.set(node, { sinkName: target, ms: performance.now() });
    });
  function cameFrom(nodeName: string | undefined, sinceMs: number): string | undefined {
    const link = elsewhere.get(nodeName);
    return link && link.ms >= sinceMs ? link.sinkName : undefined;
  }
  return {
    wasElsewhere: (nodeName, sinceMs) =>
      child?.exitCode === null && nodeName && nodeName !== "(null)"
        ? cameFrom(nodeName, sinceMs) !== undefined
        : undefined,
    cameFrom,
    arrivalMs: (nodeName) => arrivedMs.get(nodeName),
    stop: () => void child?.kill("SIGKILL"),
  };
}

/** pw-top prints a table each second, with counts that its profiler sent up to a second before. */
const XRUN_DELAY_SEC = 2.2;

/**
 * Calls back when the sink, or a stream in it, has missed a cycle. That can lose audio without leaving a silence.
 * pw-top has had its batch mode since 0.3.80. Returns the function that ends the watch.
 */
export function watchXruns(info: ServerInfo, sinkName: string, onXrun: (withinSec: number) => void): () => void {
  const version = /PipeWire ([\d.]+)/.exec(info.server_name)?.[1];
  if (!version || !Bun.semver.satisfies(version, ">=0.3.80") || !hasTool("pw-top")) return () => {};
  // Into a pipe, pw-top would hold its lines back for many seconds, and a later track would be blamed.
  const child = hasTool("stdbuf")
    ? startTool("stdbuf", ["-oL", "pw-top", "--batch-mode"])
    : startTool("pw-top", ["--batch-mode"]);
  const counts = new Map<string, number>();
  let isOurs = false;
  createInterface(child.stdout).on("line", (line) => {
    const [state, id, , , , , , , errors, ...rest] = line.trim().split(/\s+/);
    // A driver's line is followed by those of its streams, whose names are marked.
    if (!rest.includes("+") && !rest.includes("=")) isOurs = rest.at(-1) === sinkName;
    const isRunning = isOurs && state === "R";
    if (isRunning && Number(errors) > (counts.get(id) ?? Number.NaN)) onXrun(XRUN_DELAY_SEC);
    if (isRunning) counts.set(id, Number(errors));
    else counts.delete(id);
  });
  return () => void child.kill("SIGKILL");
}
