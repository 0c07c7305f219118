import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { toolEnvironment } from "../../system/environment.ts";
import { UserError } from "../../system/errors.ts";

/** PipeWire's own tools and the sleep inhibitor are used where they are installed. */
export type Tool =
  | "pactl"
  | "parec"
  | "pacat"
  | "pw-cat"
  | "pw-cli"
  | "pw-link"
  | "pw-metadata"
  | "pw-top"
  | "stdbuf"
  | "systemd-inhibit"
  | "elogind-inhibit";

export const hasTool = (tool: Tool): boolean => Bun.which(tool, { PATH: toolEnvironment().PATH }) !== null;

const TIMEOUT_MS = 5000;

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

/** Resolves to the tool's output, or rejects with the first line of its complaint. */
export function runTool(tool: Tool, args: string[]): Promise<string> {
  const child = startTool(tool, args);
  const timer = setTimeout(() => child.kill("SIGKILL"), TIMEOUT_MS);
  const [output, errors]: Buffer[][] = [[], []];
  child.stdout.on("data", (chunk: Buffer) => output.push(chunk));
  child.stderr.on("data", (chunk: Buffer) => errors.push(chunk));
  return new Promise((resolve, reject) => {
    child.on("close", (code) => {
      clearTimeout(timer);
      const reason = Buffer.concat(errors).toString().split("\n")[0] || "no answer";
      if (code === 0) resolve(Buffer.concat(output).toString());
      else reject(new UserError(reason));
    });
  });
}
