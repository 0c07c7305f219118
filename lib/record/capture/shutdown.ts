import { onEndingSignal } from "../../system/environment.ts";

export interface Stop {
  reason: string;
  failed: boolean;
}

/** The one way a recording ends. The first reason given stands. */
export interface Shutdown {
  stop(reason: string): void;
  fail(message: string): void;
  signal: AbortSignal;
  stopped: Promise<Stop>;
}

export function newShutdown(): Shutdown {
  const controller = new AbortController();
  const { promise: stopped, resolve } = Promise.withResolvers<Stop>();
  const end = (reason: string, failed: boolean): void => {
    controller.abort();
    resolve({ reason, failed });
  };
  return {
    stop: (reason) => end(reason, false),
    fail: (message) => end(message, true),
    signal: controller.signal,
    stopped,
  };
}

/** Takes over the ending signals and stray errors, so that the files are always completed. */
export function installShutdown(): Shutdown {
  const shutdown = newShutdown();
  onEndingSignal(shutdown.stop);
  for (const fault of ["uncaughtException", "unhandledRejection"] as const)
    process.on(fault, (error: unknown) => shutdown.fail(`An unexpected fault: ${error}`));
  return shutdown;
}
