import { command, runExecutable } from "./lib/cli/command.ts";
import { CHECK, CLEAN, GIVE_UP, PROMOTE, RETAG, REVIEW, SLICE, STATUS, VERIFY } from "./lib/cli/slice-commands.ts";
import { integerFlag } from "./lib/cli/values.ts";
import { placesOf } from "./lib/mirror/places.ts";
import { check } from "./lib/slice/check.ts";
import { clean } from "./lib/slice/clean.ts";
import { giveUp } from "./lib/slice/give-up.ts";
import { lastPlacesOf } from "./lib/slice/last-output.ts";
import { promote } from "./lib/slice/promote.ts";
import { retag } from "./lib/slice/retag.ts";
import { review } from "./lib/slice/review/server.ts";
import { watchedSlice, watchedVerify } from "./lib/slice/routine.ts";
import { status } from "./lib/slice/status.ts";
import { sliceOptions } from "./lib/slice/write/options.ts";
import { UsageError } from "./lib/system/errors.ts";

const main = command(SLICE, ({ given }) => watchedSlice(sliceOptions(given)));

await runExecutable(main, [
  command(STATUS, ({ args, given }) => status(lastPlacesOf(given), args.json === true, args.check === true)),
  command(VERIFY, ({ args, given }) =>
    watchedVerify(lastPlacesOf(given), args.json ? "json" : args.quiet ? "quiet" : "text"),
  ),
  command(REVIEW, ({ args, given }) =>
    review(lastPlacesOf(given), args.port ? integerFlag("port", args.port, 0, 65_535) : 0, !given["no-browser"]),
  ),
  command(PROMOTE, async ({ args, given }, typed) => {
    if (typed.content?.length > 1) throw new UsageError("slice promote takes one library (-c).");
    const options = { renames: typed.template !== undefined };
    return (await promote(placesOf(given), args["dry-run"] === true, options)).failures.length > 0 ? 1 : 0;
  }),
  command(CLEAN, async ({ args, given }) => {
    const places = lastPlacesOf(given);
    // A folder that the user has not named may hold copies for a phone.
    const name = args.format ?? (places.isRecalled ? "flac" : undefined);
    return (await clean({ ...places, format: name && { name } }, args.yes ? "delete" : "ask")).code;
  }),
  command(GIVE_UP, ({ args, given }) => giveUp(given.link ?? [], args.undo === true, lastPlacesOf(given))),
  command(RETAG, ({ args, given }) =>
    retag(given.content ? [...(given.output ?? []), ...given.content] : [args.output], {
      ...placesOf(given),
      isDryRun: args["dry-run"] === true,
    }),
  ),
  command(CHECK, ({ args, given }) => {
    const libraries = [...(given.folder ?? []), ...(given.content ?? [])];
    if (libraries.length === 0 && !given.output) throw new UsageError("slice check needs --folder.");
    return check(args.id, given.folder ? given.output?.at(-1) : args.output, { ...placesOf(given), libraries });
  }),
]);
