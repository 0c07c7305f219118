// Runs named jobs on worker threads, or in this one.

import pLimit from "p-limit";
import { causeOf } from "./errors.ts";

type JobTable = Record<string, (input: never) => unknown>;
type JobResult = { result: unknown } | { failure: string };

export interface Pool<J extends JobTable> {
  size: number;
  run<Name extends keyof J>(name: Name, input: Parameters<J[Name]>[0]): Promise<Awaited<ReturnType<J[Name]>>>;
}

/** `entry` is the worker's file, from the project's root. Threads start when they are needed, and end with the process. */
export function startPool<J extends JobTable>(entry: string, size: number): Pool<J> {
  const address = Bun.main.startsWith("/$bunfs/") ? `./${entry}` : new URL(`../../${entry}`, import.meta.url).href;
  const limit = pLimit(size);
  const idle: Worker[] = [];
  return {
    size,
    run: (name, input) =>
      limit(async (): Promise<never> => {
        const worker = idle.pop() ?? new Worker(address);
        const ended = await new Promise<JobResult>((resolve, reject) => {
          worker.onmessage = ({ data }) => resolve(data);
          worker.onerror = ({ message }) => reject(new Error(`a worker thread failed: ${message}`));
          worker.postMessage({ name, input });
        });
        idle.push(worker);
        if ("failure" in ended) throw new Error(ended.failure);
        return ended.result as never;
      }),
  };
}

export const inlinePool = <J extends JobTable>(jobs: J): Pool<J> => ({
  size: 1,
  run: async (name, input): Promise<never> => (await jobs[name](input)) as never,
});

/** For a worker's entry. */
export function serveJobs(jobs: JobTable, afterEach?: () => void): void {
  self.onmessage = async ({ data }: MessageEvent<{ name: string; input: never }>): Promise<void> => {
    try {
      postMessage({ result: await jobs[data.name](data.input) } satisfies JobResult);
    } catch (error) {
      postMessage({ failure: causeOf(error) } satisfies JobResult);
    }
    afterEach?.();
  };
}
