import { hasTrack } from "../library/known.ts";
import { type ApiOptions, catalogueFor } from "../spotify/catalogue.ts";
import { causeOf, UsageError } from "../system/errors.ts";
import { log, print } from "../system/terminal.ts";
import { parseTrackRef } from "../track/ids.ts";
import type { TrackInfo } from "../track/info.ts";

/** Scripts written for srs compare the two sentences, and pass on whatever id the player gave. */
export async function check(given: string, folders: string[], template: string, options: ApiOptions): Promise<void> {
  const ref = parseTrackRef(given.trim());
  if (!ref.id && !/^(\/|spotify:)/.test(given))
    throw new UsageError(`--id must be a Spotify id, URI or link, not "${given}".`);
  async function describe(kind: "track" | "episode", id: string): Promise<TrackInfo | undefined> {
    try {
      return await catalogueFor(options, log.warn).describe(kind, id);
    } catch (error) {
      log.warn(`Only tags were compared, not names, for want of the Web API: ${causeOf(error).replace(/\.$/, "")}.`);
      return undefined;
    }
  }
  const isThere = ref.id !== undefined && (await hasTrack(folders, ref.id, template, () => describe(ref.kind, ref.id)));
  print(isThere ? "Already exists." : "Not found.");
}
