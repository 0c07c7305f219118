// Makes the files what the state says: for slice, a decision, an undo and --only alike. It can be killed and run again.

import { existsSync } from "node:fs";
import { dirname, extname, join, relative } from "node:path";
import pLimit from "p-limit";
import { startProgress } from "../cli/progress.ts";
import type { Take } from "../cut/survey.ts";
import { withoutExtension } from "../library/folder-walk.ts";
import type { Copy } from "../library/index.ts";
import { asideIn, withClashSuffix } from "../library/names.ts";
import { type Chore, receiptOf } from "../mirror/chores.ts";
import type { MirrorTake } from "../mirror/cuts.ts";
import { entryOf, trackOfTake } from "../mirror/entries.ts";
import { type Mirror, mirrorOf, nightOf, reopened } from "../mirror/mirror.ts";
import type { Track } from "../mirror/state.ts";
import { type Decision, writeDecisions } from "../mirror/stored/decisions.ts";
import { isOurs } from "../mirror/stored/ledger.ts";
import { discard, moveFile, removeEmptyFolders } from "../system/discard.ts";
import { causeOf, UserError } from "../system/errors.ts";
import { sum } from "../system/statistics.ts";
import { albumKeyOf } from "../track/identity.ts";
import { verdictOf } from "../track/impairments.ts";
import type { Entry } from "../track/outcome.ts";
import { type Gains, gainsOf, shareAlbumGain } from "./write/album-gain.ts";
import { deliverer, type Landing, retire, type Workshop } from "./write/deliver.ts";
import { type SliceOptions, sliceOptions } from "./write/options.ts";
import { isCutTake, isInOutput, lengthFramesOf, type Order, type Planned, planFiles } from "./write/plan.ts";

/** So many tracks wait beyond those being encoded, fetching their albums and covers meanwhile. */
const LOOK_AHEAD = 4;

export interface Task {
  /** What a slice asks for, beside what the decisions need. */
  orders?: Order[];
  /** The decisions that were just made or taken back. Their tracks are cut even though no slice asks for them. */
  step?: Decision[];
  /** With this, no file changes until all are ready and it has returned. */
  commit?(): void;
}

export interface Done {
  /** Of the takes that were to be written. */
  entries: Map<Take, Entry>;
  setAsideCount: number;
  returnedCount: number;
}

const ownFiles = (track: Track, mirror: Mirror): Copy[] =>
  [...track.files, ...track.badFiles].filter((file) => isOurs(file, mirror.ledger) && isInOutput(file.path, mirror));

/** One for each format that the night was cut in. */
function optionsOfNight({ recording }: MirrorTake, mirror: Mirror): SliceOptions[] {
  const receipts = mirror.receipts.filter(({ startUnixSec }) => startUnixSec === recording.startUnixSec);
  const byFormat = new Map(receipts.map(({ name, settings }) => [extname(name), settings]));
  const usual = { template: [mirror.template], ...nightOf(mirror, recording)?.settings };
  return (receipts.length > 0 ? [...byFormat.values()] : [usual]).map(sliceOptions);
}

/** One for each format that the track has in the output folder, as that file was made; else as its night's other files were. */
export function ordersFor(
  track: Track,
  take: MirrorTake | undefined,
  mirror: Mirror,
  fallback?: SliceOptions,
): Order[] {
  if (!take || !isCutTake(take) || verdictOf(take).kind !== "whole") return [];
  const files = new Map(ownFiles(track, mirror).map((file) => [extname(file.path).slice(1), file]));
  const own = [...files].map(([format, file]) =>
    sliceOptions(receiptOf(file, track.receipts)?.settings ?? { template: [mirror.template], format: [format] }),
  );
  const all = own.length > 0 ? own : fallback ? [fallback] : optionsOfNight(take, mirror);
  return all.map((options) => ({ track, take, options }));
}

/** A track that joins or leaves an album can change how far all of it is attenuated. */
async function albumOrders(decided: Track[], mirror: Mirror, gains: Gains): Promise<Order[]> {
  const orders: Order[] = [];
  for (const take of new Set(decided.flatMap(({ info }) => (info ? gains.albumOf(info) : [])))) {
    const [track, written] = [trackOfTake(mirror, take), take.receipts.at(-1)?.entry];
    if (!track || written?.outcome !== "written" || ownFiles(track, mirror).length === 0) continue;
    for (const order of ordersFor(track, take, mirror))
      if ((await gains.gainDbOf(take, order.options)) !== written.gainDb) orders.push(order);
  }
  return orders;
}

/** Returns the path of a file that has come back. */
function doChore(chore: Chore, track: Track, mirror: Mirror): string[] {
  const [{ output, ledger }, { path, receipt }] = [mirror, chore];
  if (chore.kind === "remove") retire({ path, sound: receipt.sound }, track, mirror);
  if (chore.kind === "set aside") {
    const home = relative(output, path);
    const aside = discard(path, { aside: asideIn(output, home) });
    ledger.receipts.delete(receipt.name);
    if (aside) ledger.addReceipt({ ...receipt, name: relative(output, aside), aside: { home, by: chore.by.mark } });
  }
  let to: string | undefined;
  if (chore.kind === "return" && receipt.aside) {
    const [stem, extension] = [join(output, withoutExtension(receipt.aside.home)), extname(path)];
    for (const old of receipt.entry.outcome === "written" ? ownFiles(track, mirror) : [])
      if (extname(old.path) === extension) retire(old, track, mirror);
    for (let count = 1; !to || existsSync(to); count++) to = withClashSuffix(stem, count) + extension;
    moveFile(path, to);
    ledger.receipts.delete(receipt.name);
    ledger.addReceipt({ ...receipt, name: relative(output, to), aside: undefined });
  }
  removeEmptyFolders(dirname(path), output);
  return to ? [to] : [];
}

const failed = ({ take }: Planned, error: unknown): Entry =>
  entryOf(take, {
    outcome: "failed",
    cause: "error",
    reason: `It could not be written: ${causeOf(error)}.`,
    remedy: "Mend that and run slice again.",
  });

export async function reconcile(workshop: Workshop, { orders: asked = [], step = [], commit }: Task): Promise<Done> {
  const { mirror, pool, folder } = workshop;
  const gains = gainsOf(mirror, pool);
  const named = new Set(step.map((one) => mirror.byName.get(one.key ?? "")));
  const decided = mirror.tracks.filter((track) => track.chores.length > 0 || named.has(track));
  const needed = decided.flatMap((track) => {
    const kinds = track.chores.map(({ kind }) => kind);
    const isDue = !kinds.includes("return") && (track.isToBeCut || kinds.includes("cut again"));
    return isDue ? ordersFor(track, track.takes[0], mirror) : [];
  });
  // A file that comes back has the user's name and tags, so any new cut waits for it.
  const all = [...asked, ...needed, ...(await albumOrders(decided, mirror, gains))].filter(
    ({ track }) => !track.chores.some(({ kind }) => kind === "return"),
  );
  const firsts = Map.groupBy(all, ({ track, options }) => `${options.format.name} ${track.key}`).values();
  const planned = await planFiles(
    [...firsts].map(([first]) => first),
    mirror,
  );

  const entries = new Map<Planned, Entry>();
  const returned: string[] = [];
  function doChores(): void {
    for (const track of folder ? decided : [])
      for (const chore of track.chores) returned.push(...doChore(chore, track, mirror));
  }
  if (!commit) doChores();
  const [prepare, advance] = [
    deliverer(workshop, gains),
    startProgress("Writing tracks", sum(planned.map(lengthFramesOf))),
  ];
  const ready = new Map<Planned, Landing>();
  // A night at a time, so that a full disk stops only the last. Within it the longest first, so that no core idles at the end.
  const inOrder = planned.toSorted(
    (a, b) => a.take.recording.startUnixSec - b.take.recording.startUnixSec || lengthFramesOf(b) - lengthFramesOf(a),
  );
  await pLimit(pool.size + LOOK_AHEAD).map(inOrder, async (plan) => {
    await prepare(plan)
      .then((land) => (commit ? ready.set(plan, land) : entries.set(plan, land())))
      .catch((error) => entries.set(plan, failed(plan, error)));
    advance(lengthFramesOf(plan));
  });
  if (commit) {
    const [failure] = entries.values();
    if (failure && "reason" in failure) throw new UserError(`${failure.title}: ${failure.reason}`);
    commit();
    doChores();
    for (const [plan, land] of ready) entries.set(plan, land());
  }

  const written = planned.filter((plan) => entries.get(plan)?.outcome === "written" && plan.root === mirror.output);
  const members = decided.flatMap((track) =>
    track.takes
      .filter(isCutTake)
      .slice(0, 1)
      .flatMap((take) => optionsOfNight(take, mirror).map((options) => ({ take, options }))),
  );
  const withGain = [...written, ...members].filter(({ options }) => options.replayGain);
  for (const [key, [{ take, options }]] of folder ? Map.groupBy(withGain, (one) => albumKeyOf(one.take.info)) : []) {
    const paths = [
      ...written.filter((plan) => albumKeyOf(plan.take.info) === key).map(({ path }) => path),
      ...returned,
    ];
    await shareAlbumGain({ info: take.info, written: paths, options }, mirror, gains).catch((error) =>
      mirror.warn(`Some files keep their old album gain: ${causeOf(error)}.`),
    );
  }
  const after = returned.length > 0 ? await reconcile({ ...workshop, mirror: await reopened(mirror) }, {}) : undefined;
  const firstEntries = [...Map.groupBy(planned, ({ take }) => take)].map(
    ([take, [plan]]) => [take, entries.get(plan) as Entry] as const,
  );
  return {
    entries: new Map([...firstEntries, ...(after?.entries ?? [])]),
    returnedCount: returned.length,
    setAsideCount: sum(decided.map(({ chores }) => chores.filter(({ kind }) => kind === "set aside").length)),
  };
}

/** Makes `steps` the user's decisions, and the files to match: wholly, or not at all. `step` is the one that comes or goes. */
export async function decide(
  steps: Decision[][],
  step: Decision[],
  workshop: Workshop,
  ordersOf: (mirror: Mirror) => Order[] = () => [],
): Promise<Done> {
  const { mirror: before, folder } = workshop;
  const mirror = await mirrorOf({ ...before, steps });
  let isCommitted = false;
  function commit(): void {
    if (folder) writeDecisions(mirror.output, steps);
    isCommitted = true;
  }
  try {
    return await reconcile({ ...workshop, mirror }, { orders: ordersOf(mirror), step, commit });
  } catch (error) {
    if (isCommitted) writeDecisions(mirror.output, before.steps);
    if (isCommitted) await reconcile({ ...workshop, mirror: await reopened(before) }, {});
    throw new UserError(`Nothing was changed. ${causeOf(error).replace(/^./, (first) => first.toUpperCase())}`);
  }
}
