// What PipeWire does not show through pactl.

import { createInterface } from "node:readline";
import { isPipeWire, type ServerInfo } from "./server.ts";
import { hasTool, runTool, startTool } from "./tools.ts";

/** The rate that is forced on every sink, if one is. */
export async function forcedRate(info: ServerInfo): Promise<number | undefined> {
  if (!isPipeWire(info) || !hasTool("pw-metadata")) return undefined;
  const settings = await runTool("pw-metadata", ["-n", "settings"]).catch(() => "");
  return Number(/key:'clock\.force-rate' value:'(\d+)'/.exec(settings)?.[1]) || undefined;
}

export interface LinkWatch {
  /** Whether a node of this name was linked to another sink since then. Undefined where links cannot be watched. */
  wasElsewhere(nodeName: string | undefined, sinceMs: number): boolean | undefined;
  stop(): void;
}

/** WirePlumber may link a new stream to the speakers for an instant, before it restores the sink that it remembers. */
export function watchLinks(sinkName: string): LinkWatch {
  const child = hasTool("pw-link") ? startTool("pw-link", ["--monitor", "--links"]) : undefined;
  const linkedMs = new Map<string, number>();
  if (child)
    createInterface(child.stdout).on("line", (line) => {
      const [, node, target] = /^\+ +(.+):output_\w+ -> (.+):playback_/.exec(line) ?? [];
      if (node && target !== sinkName) linkedMs.set(node, performance.now());
    });
  return {
    wasElsewhere: (nodeName, sinceMs) =>
      child?.exitCode === null && nodeName && nodeName !== "(null)"
        ? (linkedMs.get(nodeName) ?? Number.NEGATIVE_INFINITY) >= sinceMs
        : undefined,
    stop: () => void child?.kill("SIGKILL"),
  };
}
