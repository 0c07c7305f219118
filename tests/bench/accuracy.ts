// How many whole tracks the compiled slice cuts cleanly, beside two baselines.
import { score } from "../support/score.ts";
import { openStudio } from "../support/studio.ts";
import { atTimestamps, atValleyPairs } from "./baselines.ts";
import { buildScenario, SCENARIOS } from "./scenarios.ts";
import { printTable } from "./table.ts";

async function bySlice(recording) {
  using studio = await openStudio(recording);
  return (await studio.slice("--dry-run")).tracks.filter(({ outcome }) => outcome === "written");
}

const METHODS = { slice: bySlice, "Valley pairs": atValleyPairs, Timestamps: atTimestamps };

function row(name, results) {
  const count = (method, ...kinds) =>
    results.filter((result) => result.method === method && kinds.includes(result.verdict)).length;
  const cells = Object.keys(METHODS).map((method) => `${count(method, "clean")} / ${count(method, "flawed", "false")}`);
  return [name, count("slice", "clean", "flawed", "missed"), count("slice", "false", "refused"), ...cells];
}

export async function accuracy({ music, seeds }) {
  const results = [];
  for (const scenario of Object.keys(SCENARIOS)) {
    for (const seed of seeds) {
      const recording = buildScenario(scenario, seed, music);
      const audio = recording.render();
      for (const [method, cut] of Object.entries(METHODS)) {
        for (const verdict of score(recording, audio, await cut(recording, audio)).values())
          results.push({ scenario, method, verdict });
      }
    }
  }
  const rows = [...Map.groupBy(results, ({ scenario }) => scenario), ["**All**", results]];
  printTable(
    `Accuracy on seeds ${seeds.join(", ")}: clean files / wrong files`,
    ["Scenario", "Whole tracks", "Broken tracks", ...Object.keys(METHODS)],
    rows.map(([name, group]) => row(name, group)),
  );
}
