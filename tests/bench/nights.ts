// Simulated nights on all cores, and a large mirror that is filled night after night.

import { availableParallelism } from "node:os";
import { PLAIN } from "../sim/habits.ts";
import { fillMirror } from "../sim/mirror.ts";
import { runMonth } from "../sim/month.ts";
import { drawCatalogue } from "../sim/music.ts";
import { brokenRules, checkNight, drawNight, judging, playNight, story, withLog } from "../sim/night.ts";
import { recordSimulated } from "../sim/world.ts";
import { scratch } from "../support/run.ts";
import { printTable } from "./table.ts";

const RULES = ["wrong", "lost", "blamed", "stands still", "warning", "retake"];
const COUNTS = { led: 10_000, quick: 1000, followed: 1000, plain: 1000 };

async function countBroken(kind, first, count) {
  const cores = availableParallelism();
  const share = (core) =>
    new Response(
      Bun.spawn([process.execPath, import.meta.path, kind, `${first + core}`, `${cores}`, `${first + count}`]).stdout,
    ).text();
  const lines = (await Promise.all(Array.from({ length: cores }, (_, core) => share(core))))
    .join("")
    .split("\n")
    .filter(Boolean);
  console.log(lines.join("\n"));
  const nightsWith = (rule) =>
    new Set(lines.filter((line) => line.includes(`: ${rule}:`)).map((line) => line.split(":")[0])).size;
  // Inference is known to fall short, so followed nights are only counted.
  if (["led", "quick"].includes(kind) && lines.length > 0) process.exitCode = 1;
  return [kind, count, ...RULES.map(nightsWith)];
}

/** `only` chooses the kinds of night, and `from` the first seed. With --seed, that night is told in full. */
export async function nights({ count, seed, from = 0, only = Object.keys(COUNTS) }) {
  if (seed !== undefined) {
    const night = drawNight(Number(seed), only[0]);
    const played = await playNight(night);
    return console.log([story(night, played), ...brokenRules(night, played)].join("\n"));
  }
  const rows = [];
  for (const kind of only) rows.push(await countBroken(kind, Number(from), Number(count ?? COUNTS[kind])));
  printTable("Simulated nights, and how many broke each rule", ["Kind", "Nights", ...RULES], rows);
}

/** Whether record works harder late in a night. The simulated player and sound server are counted too, and cost the same all night. */
export async function hours() {
  const HOURS = 6;
  const tracks = drawCatalogue(1, 60).flat();
  for (const track of tracks)
    Object.assign(track, {
      fromSec: 0,
      seconds: 100 + track.seconds / 2,
      isGapless: false,
      shape: { fade: 2, tail: 0.3 },
    });
  const cpuSec = [];
  function watch(clock) {
    const { user, system } = process.cpuUsage();
    cpuSec.push((user + system) / 1e6);
    clock.after(3600e3, () => watch(clock));
  }
  const night = {
    seed: 1,
    albums: [tracks],
    habits: PLAIN,
    preload: [tracks, 0],
    folder: scratch(),
    limitSec: HOURS * 3600 + 1,
    watch,
  };
  const [{ trackCount }] = await withLog(() =>
    recordSimulated({ mode: "follow", items: [], play: true, retakes: 2 }, judging, night),
  );
  printTable(
    `Processor time in each hour of a simulated night of ${trackCount} tracks`,
    cpuSec.slice(1).map((_, hour) => `Hour ${hour + 1}`),
    [cpuSec.slice(1).map((sec, hour) => `${(sec - cpuSec[hour]).toFixed(1)} s`)],
  );
}

export async function mirror({ count = 2000 }) {
  const {
    nights: nightCount,
    playedSec,
    ownSec,
    counts,
    wrong,
    lost,
  } = await fillMirror({ seed: 1, trackCount: Number(count), nightSec: 4 * count });
  console.log([...wrong, ...lost].join("\n"));
  printTable(
    "A simulated mirror",
    [
      "Wanted",
      "Nights",
      "Have",
      "Withdrawn before they were had",
      "Lost",
      "Wrong",
      "Playing time over the tracks' own",
    ],
    [
      [
        counts.wanted,
        nightCount,
        counts.have,
        counts.wanted - counts.have - lost.length,
        lost.length,
        wrong.length,
        (playedSec / ownSec).toFixed(2),
      ],
    ],
  );
  if (wrong.length + lost.length > 0) process.exitCode = 1;
}

export async function month({ count = 3000, seed = 1 }) {
  const { nights: nightCount, counts, wrong, lost, told, untold, mostRequests } = await runMonth(seed, count);
  console.log([...wrong, ...lost, ...untold, ...told].join("\n"));
  printTable(
    "A simulated month",
    ["Wanted", "Nights", "Have", "Unavailable", "Lost", "Wrong", "Not told", "Most requests in a day"],
    [
      [
        counts.wanted,
        nightCount,
        counts.have,
        counts.unavailable,
        lost.length,
        wrong.length,
        untold.length,
        mostRequests,
      ],
    ],
  );
  if (wrong.length + lost.length + untold.length > 0) process.exitCode = 1;
}

if (import.meta.main) {
  const [first, step, count] = process.argv.slice(3).map(Number);
  for (let seed = first; seed < count; seed += step)
    for (const line of await checkNight(seed, process.argv[2])) console.log(line);
}
