// slice and verify as a schedule runs them. Each notes how it ended, and a failure reaches the page and the desktop.

import { inForce } from "../cli/settings.ts";
import type { Places } from "../mirror/places.ts";
import { isVerifyDue } from "../mirror/status/concerns.ts";
import { showMirror } from "../mirror/status/publish.ts";
import { noteRun, readRun } from "../mirror/stored/runs.ts";
import { firstError, log } from "../system/terminal.ts";
import { isRoutine, slice } from "./slice.ts";
import { type VerifyForm, verify } from "./verify.ts";
import { DEFAULT_JOBS, type SliceOptions } from "./write/options.ts";
import { startWorkers } from "./write/output-folder.ts";

async function watch(
  kind: "slice" | "verify",
  places: Places,
  isQuiet: boolean,
  work: () => Promise<string | undefined>,
): Promise<void> {
  const before = readRun(kind, places);
  try {
    await noteRun(kind, places, isQuiet, work);
  } finally {
    const { failure } = readRun(kind, places) ?? {};
    // The page that the run itself wrote does not know yet how the run ended.
    const concerns = (failure ?? before?.failure) ? await showMirror(places, startWorkers(DEFAULT_JOBS)) : undefined;
    if (failure && isQuiet && places.wanted && !inForce.settings["no-notify"]) {
      const { notify } = await import("../system/notify.ts");
      await notify("The mirror needs you", concerns?.map(({ text }) => text) ?? [failure]);
    }
  }
}

/** Damage is what verify is there to find, so only a file that it cannot read makes it fail. Resolves to the exit code. */
export async function watchedVerify(places: Places, form: VerifyForm): Promise<number> {
  let code = 0;
  await watch("verify", places, form === "quiet", async () => {
    const { isClean, unreadable } = await verify(places, form);
    code = Number(!isClean);
    return unreadable;
  });
  return code;
}

/** Resolves to the exit code. */
export async function watchedSlice(options: SliceOptions): Promise<number> {
  if (!isRoutine(options) || options.isDryRun) return slice(options);
  let code = 0;
  await watch("slice", options, options.isQuiet, async () => {
    code = await slice(options);
    return code === 0 ? undefined : firstError();
  });
  // A weekly verify that failed, or that fell while the machine was off, is made up.
  if (code === 0 && options.isQuiet && !options.json && isVerifyDue(readRun("verify", options)))
    await watchedVerify(options, "quiet").catch((error: Error) => log.error(error.message));
  return code;
}
