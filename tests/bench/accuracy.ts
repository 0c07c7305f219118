// How many whole tracks the compiled slice cuts cleanly, from srs's files and from event logs, beside a baseline.
import { POSITIONS, writeEventLog } from "../support/event-log.ts";
import { score } from "../support/score.ts";
import { openStudio } from "../support/studio.ts";
import { atTimestamps, atValleyPairs } from "./baselines.ts";
import { loadMusic, UNSEEN_MUSIC } from "./music.ts";
import { buildScenario, SCENARIOS } from "./scenarios.ts";
import { printTable } from "./table.ts";

const STYLES = Object.keys(POSITIONS);

function row(name, results, methods) {
  const count = (method, ...kinds) =>
    results.filter((result) => result.method === method && kinds.includes(result.verdict)).length;
  const cells = methods.map((method) => `${count(method, "clean")} / ${count(method, "flawed", "false")}`);
  return [name, count(methods[0], "clean", "flawed", "missed"), count(methods[0], "false", "refused"), ...cells];
}

/** The files that each method would write. The event log's kind of position goes round with the seed. */
async function cutsOf(recording, audio, seed) {
  using studio = await openStudio(recording);
  const bySlice = async () => (await studio.slice("--dry-run")).tracks.filter(({ outcome }) => outcome === "written");
  const fromSrs = await bySlice();
  writeEventLog(studio.folder, recording, { position: STYLES[seed % STYLES.length], aheadSec: (seed % 6) * 0.05 });
  return {
    "Event log": await bySlice(),
    "srs's files": fromSrs,
    "Valley pairs": atValleyPairs(recording, audio),
    Timestamps: atTimestamps(recording),
  };
}

export async function accuracy({ sources = UNSEEN_MUSIC, seeds, only = Object.keys(SCENARIOS) }) {
  const music = loadMusic(sources);
  const results = [];
  for (const scenario of only) {
    for (const seed of seeds) {
      const recording = buildScenario(scenario, seed, music);
      const audio = recording.render();
      for (const [method, cuts] of Object.entries(await cutsOf(recording, audio, seed)))
        for (const verdict of score(recording, audio, cuts).values()) results.push({ scenario, method, verdict });
    }
  }
  const methods = [...new Set(results.map(({ method }) => method))];
  const rows = [...Map.groupBy(results, ({ scenario }) => scenario), ["**All**", results]];
  printTable(
    `Accuracy on seeds ${seeds.join(", ")}: clean files / wrong files`,
    ["Scenario", "Whole tracks", "Broken tracks", ...methods],
    rows.map(([name, group]) => row(name, group, methods)),
  );
}
