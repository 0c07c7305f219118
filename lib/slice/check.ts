// slice check. Scripts written for srs compare its two sentences, and pass on whatever id the player gave.

import { indexOf } from "../library/index.ts";
import { SRS_TEMPLATE } from "../library/names.ts";
import { isUnknown, readFolder, readLibrary } from "../library/shelf.ts";
import type { Places } from "../mirror/places.ts";
import { stateOfNewcomer } from "../mirror/state.ts";
import { catalogueFor } from "../spotify/catalogue.ts";
import { causeOf, UsageError, UserError } from "../system/errors.ts";
import { log, print } from "../system/terminal.ts";
import { parseTrackRef } from "../track/ids.ts";
import type { TrackInfo } from "../track/info.ts";

export async function check(given: string, output: string | undefined, places: Places): Promise<number> {
  const ref = parseTrackRef(given.trim());
  if (!ref.id && !/^(\/|spotify:)/.test(given))
    throw new UsageError(`--id must be a Spotify id, URI or link, not "${given}".`);
  const folders = output ? [await readFolder(output, "output", log.warn)] : [];
  for (const root of places.libraries) folders.push(await readLibrary(root, log.warn));
  const unknown = folders.find(isUnknown);
  if (unknown) throw new UserError(unknown.away);
  const shelves = {
    index: indexOf(folders),
    template: places.template ?? SRS_TEMPLATE,
    output: output ?? "",
  };
  const isHad = (id: string, info?: TrackInfo): boolean => stateOfNewcomer({ link: id, info }, shelves) === "have";
  async function describe(kind: "track" | "episode", id: string): Promise<TrackInfo | undefined> {
    try {
      return await catalogueFor(places, log.warn).describe(kind, id);
    } catch (error) {
      return void log.warn(
        `Only tags were compared, not names, for want of the Web API: ${causeOf(error).replace(/\.$/, "")}.`,
      );
    }
  }
  print(
    ref.id && (isHad(ref.id) || isHad(ref.id, await describe(ref.kind, ref.id))) ? "Already exists." : "Not found.",
  );
  return 0;
}
