import { causeOf } from "../system/errors.ts";
import { log } from "../system/terminal.ts";
import { connectApi } from "./api.ts";
import { findConfig } from "./config.ts";
import { PlaylistPageSchema } from "./replies.ts";

const PAGE_SIZE = 50;
/** Spotify's own limit. */
const MAX_ITEMS = 10_000;

/** The ids in a playlist, never from a cache. Undefined without the Web API, which may list only the user's own. */
export async function listPlaylist(configFile: string | undefined, id: string): Promise<string[] | undefined> {
  try {
    const config = findConfig(configFile);
    if (!config) return undefined;
    const api = connectApi(config, undefined, log.debug);
    const ids: (string | null | undefined)[] = [];
    for (let offset = 0; offset < MAX_ITEMS; offset += PAGE_SIZE) {
      const page = await api.get(`/playlists/${id}/items?offset=${offset}&limit=${PAGE_SIZE}`, PlaylistPageSchema);
      for (const { item, track = item } of page.items) ids.push(item?.id, track?.id, (item ?? track)?.linked_from?.id);
      if (!page.next) break;
    }
    return ids.filter((one) => typeof one === "string");
  } catch (error) {
    log.debug(`Listing the playlist ${id}: ${causeOf(error)}`);
    return undefined;
  }
}
