// A clock whose time passes only when everything that runs on it is asleep.

export function simulatedClock() {
  let nowMs = 0;
  const timers = [];
  function after(ms, action) {
    const timer = { atMs: nowMs + ms, action };
    timers.splice(timers.findLastIndex(({ atMs }) => atMs <= timer.atMs) + 1, 0, timer);
  }
  return {
    nowMs: () => nowMs,
    after,
    sleep: (ms) => new Promise((resolve) => after(ms, resolve)),
    /** Lets time pass until the promise has settled. */
    async run(promise) {
      let isSettled = false;
      promise.finally(() => (isSettled = true)).catch(() => {});
      for (await new Promise(setImmediate); !isSettled; await new Promise(setImmediate)) {
        const { atMs, action } = timers.shift();
        nowMs = atMs;
        action();
      }
      return promise;
    },
  };
}
