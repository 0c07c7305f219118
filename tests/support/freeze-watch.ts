// Prints how long its core was withheld from it, whenever that was longer than its argument, in milliseconds.

const NAP_MS = 4;
const [minMs, parent] = [Number(process.argv[2]), process.ppid];

while (process.ppid === parent) {
  const beforeMs = performance.now();
  Bun.sleepSync(NAP_MS);
  const lateMs = performance.now() - beforeMs - NAP_MS;
  if (lateMs > minMs) console.log(Math.round(lateMs));
}
