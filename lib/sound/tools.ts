import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { toolEnvironment } from "../system/environment.ts";
import { UserError } from "../system/errors.ts";

export type Tool = "pactl" | "parec" | "pacat";

export function findTool(tool: Tool): string {
  const path = Bun.which(tool, { PATH: toolEnvironment().PATH });
  if (path) return path;
  throw new UserError(
    `${tool} is not installed. Install pulseaudio-utils (on Arch, libpulse); it serves PipeWire too.`,
  );
}

/** In a process group of its own: a signal to ours must not end the capture before we have wound up. */
export function startTool(tool: Tool, args: string[]): ChildProcessWithoutNullStreams {
  const child = spawn(findTool(tool), args, { env: toolEnvironment(), detached: true });
  // A failure to start shows as `close`, as any other end does.
  child.on("error", () => {});
  child.stdin.on("error", () => {});
  return child;
}
