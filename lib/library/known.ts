// Asking the library about one track: for record's skipping, and for `slice check`.
import { log } from "../system/terminal.ts";
import type { PlayerTrack } from "../track/announced.ts";
import { refOfPlayerTrack } from "../track/ids.ts";
import { infoFromPlayer, type TrackInfo } from "../track/info.ts";
import { findCopies, indexFolders } from "./index.ts";
import { withLocalTags } from "./local-file.ts";
import { SRS_TEMPLATE } from "./names.ts";

/** The look-up answers undefined until it knows. */
export async function playerTrackLookUp(folders: string[]): Promise<(track: PlayerTrack) => boolean | undefined> {
  const index = await indexFolders(folders, log.warn);
  const answers = new WeakMap<PlayerTrack, boolean | undefined>();
  async function answer(track: PlayerTrack): Promise<void> {
    answers.set(track, undefined);
    const told = infoFromPlayer(track);
    const info = told && (await withLocalTags(told, track.url));
    answers.set(track, findCopies(index, refOfPlayerTrack(track).id, info, SRS_TEMPLATE).length > 0);
  }
  return (track) => {
    if (!answers.has(track)) void answer(track);
    return answers.get(track);
  };
}

/** By its id, and failing that by its name, for which `describe` is asked. */
export async function hasTrack(
  folders: string[],
  id: string,
  template: string,
  describe: () => Promise<TrackInfo | undefined>,
): Promise<boolean> {
  const index = await indexFolders(folders, log.warn);
  return index.byId(id).length > 0 || findCopies(index, id, await describe(), template).length > 0;
}
