// Steps through a list that only the player knows, to learn its tracks.

import { plural } from "../../system/format.ts";
import { describeTrack, type PlayerTrack } from "../../track/announced.ts";
import { trackKeyOf } from "../../track/identity.ts";
import { linkOfTrack, uriOfLink } from "../../track/ids.ts";
import { infoFromPlayer } from "../../track/info.ts";
import type { Stage } from "../capture/stage.ts";
import { change } from "../player/cue.ts";
import { NoSound } from "../take/starting.ts";
import type { Outlast } from "../take/take.ts";
import type { Agenda, Plan, PlanItem } from "./agenda.ts";

/** With autoplay on, a list never ends. So no more than this much music is gathered at a time. */
const MAX_GATHERED_SEC = 6 * 3600;
/** A player's first signal may lack the tags and the length. */
const NAMING_MS = 1000;
const AUTOPLAY = "If its autoplay is on, turn that off, or its suggestions join your playlists.";

async function openList(list: PlanItem, stage: Stage, outlast: Outlast): Promise<void> {
  for (;;) {
    const answer = await change(stage, { uri: list.link });
    if (answer !== "refused" && answer !== "ignored" && stage.player.state.track) return;
    await outlast(list, new NoSound(answer === "refused" ? answer : "ignored"));
  }
}

/** "refused": the player takes no more skips, although its list goes on. */
async function step(stage: Stage): Promise<"stepped" | "ended" | "refused"> {
  const hasMoved = async (order: "Next" | "Previous"): Promise<boolean> =>
    ["changed", "after-ad"].includes(await change(stage, order));
  const isStopped = (): boolean => stage.player.state.status === "Stopped" && !stage.mayPlayUnsaid;
  // A player now and then ignores an order.
  for (let tries = 0; tries < 2 && !isStopped(); tries++) if (await hasMoved("Next")) return "stepped";
  if (isStopped()) return "ended";
  // Some players ignore Next on a list's last track. They still take it on the one before, unless there is none.
  const isOnlyTrack = stage.player.state.canGoNext === false;
  return isOnlyTrack || ((await hasMoved("Previous")) && (await hasMoved("Next"))) ? "ended" : "refused";
}

/** Resolves to an item for each of its tracks that is needed, and one for the rest of the list if it was left for later. */
export async function walkList(
  list: PlanItem,
  stage: Stage,
  plan: Plan,
  agenda: Agenda,
  outlast: Outlast,
): Promise<PlanItem[]> {
  const { player, logger } = stage;
  const isAlbum = list.link.startsWith("spotify:album:");
  const shown = agenda.shown.get(list) ?? { tracks: [], isDone: false };
  const known = new Set(shown.tracks.map(trackKeyOf));
  const [items, steps]: [PlanItem[], Set<string>] = [[], new Set()];
  let [gatheredSec, lastKey] = [0, ""];

  async function gather(track: PlayerTrack): Promise<void> {
    shown.tracks.push(track);
    const [reason, link] = [await plan.whyKnown?.(track), linkOfTrack(track)];
    if (reason) return logger.skip(reason, `Skipping ${describeTrack(track)}: ${reason}.`);
    gatheredSec += (track.lengthUs ?? 0) / 1e6;
    items.push({ link: uriOfLink(link ?? list.link), shown: track, info: infoFromPlayer(track), through: list.link });
  }

  await openList(list, stage, outlast);
  // A list that repeats comes round, where autoplay would follow it.
  await stage.set("LoopStatus", "Playlist");
  agenda.shown.set(list, shown);
  // Spotify may start an album at its second track.
  if (isAlbum && player.state.track?.trackNumber === 2) await change(stage, "Previous");
  let answer: Awaited<ReturnType<typeof step>> = "stepped";
  for (; answer === "stepped"; answer = await step(stage)) {
    await stage.until(() => player.state.track?.lengthUs !== undefined, NAMING_MS);
    const track = player.state.track ?? {};
    const key = trackKeyOf(track);
    // A list may hold a track twice, so it has come round only when the same step comes again.
    const hasLeftAlbum = isAlbum && (shown.tracks[0] ?? track).album !== track.album;
    if (hasLeftAlbum || gatheredSec > MAX_GATHERED_SEC)
      logger.say("warn", `The player goes on beyond what is expected of ${list.link}. ${AUTOPLAY}`);
    if (steps.has(lastKey + key) || hasLeftAlbum) break;
    if (gatheredSec > Math.min(MAX_GATHERED_SEC, stage.secondsLeft())) return [...items, list];
    steps.add(lastKey + key);
    if (!known.has(key)) await gather(track);
    known.add(key);
    lastKey = key;
  }
  shown.isDone = answer !== "refused";
  if (!shown.isDone)
    logger.say(
      "warn",
      `The player took no more skips after ${plural(steps.size, "track")} of ${list.link}, so the rest of that list is not known. Another night goes through it again.`,
    );
  return items;
}
