// Asking the library about one track: for record's skipping, and for `slice check`.

import { causeOf } from "../system/errors.ts";
import { log } from "../system/terminal.ts";
import type { PlayerTrack } from "../track/announced.ts";
import { trackKeyOf } from "../track/identity.ts";
import { refOfPlayerTrack, type TrackRef } from "../track/ids.ts";
import { infoFromPlayer, type TrackInfo, withKnown } from "../track/info.ts";
import { withFolderArtists } from "./folders.ts";
import { findTrack, indexFolders } from "./index.ts";
import { withLocalTags } from "./local-file.ts";
import { SRS_TEMPLATE } from "./names.ts";

/** The look-up answers undefined until it knows. */
export function libraryLookUp(
  folders: string[],
  lookUp: (ref: TrackRef) => Promise<TrackInfo | undefined>,
): (track: PlayerTrack) => boolean | undefined {
  const indexing = indexFolders(folders, log.warn).catch(
    (error) => void log.warn(`Cannot index the library, so its tracks are not skipped: ${causeOf(error)}`),
  );
  const answers = new Map<string, boolean | undefined>();
  async function has(track: PlayerTrack): Promise<boolean> {
    const [told, ref, index] = [infoFromPlayer(track), refOfPlayerTrack(track), await indexing];
    if (index?.byId(ref.id ?? "").length) return true;
    const listed = await lookUp(ref);
    const info = listed ? withKnown(told, listed) : told && (await withLocalTags(told, track.url));
    return (
      index !== undefined &&
      findTrack(
        index,
        refOfPlayerTrack(track).id,
        info && withFolderArtists([{ info, track }], index, SRS_TEMPLATE)[0].info,
        SRS_TEMPLATE,
      ).length > 0
    );
  }
  return (track) => {
    const key = trackKeyOf(track) + track.title;
    if (!answers.has(key)) {
      answers.set(key, undefined);
      void has(track).then((answer) => answers.set(key, answer));
    }
    return answers.get(key);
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
  return index.byId(id).length > 0 || findTrack(index, id, await describe(), template).length > 0;
}
