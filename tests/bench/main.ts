// npm run bench -- [PART...] [--music DIR] [--seeds 1,2] [--minutes N] [--only NAME,NAME] [--keep DIR]
//   [--count N] [--seed N] [--from N]

import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { withOnlyLoopback } from "../../lib/build/isolation.ts";
import { ensurePackages } from "../../lib/build/system-packages.ts";
import { accuracy } from "./accuracy.ts";
import { cron } from "./cron.ts";
import { desktops } from "./desktops.ts";
import { led } from "./led.ts";
import { history, library, lists, status } from "./library.ts";
import { mishaps } from "./mishaps.ts";
import { loadMusic } from "./music.ts";
import { mutants } from "./mutants.ts";
import { hours, mirror, month, nights } from "./nights.ts";
import { BENCH } from "./packages.ts";
import { players } from "./players.ts";
import { review } from "./review.ts";
import { longTrack, soak } from "./soak.ts";
import { scale, speed, verify } from "./speed.ts";

const PARTS = {
  accuracy,
  nights,
  hours,
  mirror,
  month,
  speed,
  scale,
  verify,
  library,
  status,
  history,
  lists,
  mutants,
  soak,
  long: longTrack,
  players,
  led,
  mishaps,
  review,
  cron,
  desktops,
};
/** These run real players or browsers. */
const ISOLATED = {
  soak: {},
  long: {},
  mishaps: {},
  review: {},
  cron: {},
  players: { asUser: true },
  led: { asUser: true },
};
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    music: { type: "string", multiple: true },
    seeds: { type: "string", default: "21,22,23,24,25,26,27,28,29,30" },
    minutes: { type: "string", default: "20" },
    count: { type: "string" },
    seed: { type: "string" },
    from: { type: "string" },
    only: { type: "string" },
    keep: { type: "string" },
    inside: { type: "boolean" },
  },
});
const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${Object.keys(PARTS).join(", ")}.`);
  process.exit(2);
}

const settings = {
  ...values,
  seeds: values.seeds.split(",").map(Number),
  minutes: Number(values.minutes),
  only: values.only?.split(","),
  sources: values.music,
  get music() {
    return loadMusic(values.music);
  },
};
if (!values.inside) console.log(`${availableParallelism()} cores of ${cpus()[0].model}`);
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  if (!values.inside) ensurePackages(BENCH[name] ?? {});
  if (values.inside || !ISOLATED[name]) {
    await PARTS[name](settings);
    continue;
  }
  const flags = Object.entries(values).flatMap(([flag, value]) => [value].flat().map((one) => `--${flag}=${one}`));
  const command = [
    ...withOnlyLoopback(ISOLATED[name].asUser),
    process.execPath,
    import.meta.path,
    name,
    "--inside",
    ...flags,
  ];
  if (!Bun.spawnSync(command, { stdio: ["ignore", "inherit", "inherit"] }).success) process.exitCode = 1;
}
