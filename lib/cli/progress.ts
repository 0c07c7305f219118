import { formatBytes, formatClock } from "../system/format.ts";
import { bar, log, showStatus } from "../system/terminal.ts";

/** Says what is being done now. With `--verbose`, also when it began and the memory in use. */
export function showStage(stage: string): void {
  log.debug(`${(performance.now() / 1000).toFixed(2)} s, ${formatBytes(process.memoryUsage.rss())}: ${stage}`);
  showStatus(`${stage}...`);
}

/** Shows a bar with the time left. Returns the function that is told of each piece of work done. */
export function startProgress(label: string, total: number): (amount: number) => void {
  const startMs = performance.now();
  let [done, shownShare] = [0, 0];
  function advance(amount: number): void {
    done += amount;
    const share = Math.min(1, done / total);
    if (share - shownShare < 0.002 && done > 0) return;
    shownShare = share;
    const left = done > 0 ? `${formatClock((((performance.now() - startMs) / 1000) * (1 - share)) / share)} left` : "";
    showStatus(`${label}  ${bar(share, 24)}  ${Math.floor(share * 100)}%  ${left}`);
  }
  if (total > 0) advance(0);
  return advance;
}
