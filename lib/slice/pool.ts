import pLimit from "p-limit";
import type { Answer, Jobs } from "./worker.ts";

export interface Pool {
  size: number;
  run<Name extends keyof Jobs>(name: Name, input: Parameters<Jobs[Name]>[0]): Promise<ReturnType<Jobs[Name]>>;
}

/** In the executable, the worker is an entry of its own, under its path from the project's root. */
const WORKER = Bun.main.startsWith("/$bunfs/") ? "./lib/slice/worker.ts" : new URL("worker.ts", import.meta.url).href;

/** The threads start at once, to be ready when the look-ups are done, and end with the process. */
export function startPool(size: number): Pool {
  const limit = pLimit(size);
  const idle = Array.from({ length: size }, () => new Worker(WORKER));
  return {
    size,
    run: (name, input) =>
      limit(async () => {
        const worker = idle.pop() ?? new Worker(WORKER);
        const answer = await new Promise<Answer>((resolve, reject) => {
          worker.onmessage = ({ data }) => resolve(data);
          worker.onerror = ({ message }) => reject(new Error(`a worker thread failed: ${message}`));
          worker.postMessage({ name, input });
        });
        idle.push(worker);
        if ("failure" in answer) throw new Error(answer.failure);
        return answer.result as never;
      }),
  };
}
