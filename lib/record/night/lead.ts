// Leads the player through the night's items, one track at a time.

import { MAX_DELAY_SEC } from "../../cut/plays/announcements.ts";
import { takingSecOf } from "../../mirror/status/overview.ts";
import { describeTrack, type PlayerTrack } from "../../track/announced.ts";
import { linkOfTrack, uriOfLink } from "../../track/ids.ts";
import { FLAW_NAMES, type Flaw } from "../../track/impairments.ts";
import { Interruption, type Stage } from "../capture/stage.ts";
import { play } from "../player/controls.ts";
import { isLoaded, reach } from "../player/cue.ts";
import { rewind } from "../player/seek.ts";
import type { TakeTrack } from "../take/take.ts";
import { type Agenda, isInVain, type Plan, type PlanItem } from "./agenda.ts";
import { walkList } from "./list-walk.ts";
import { awaitPlayer, startWaiting, Unplayable } from "./waiting.ts";

/** A track goes to the back when it will not play or the player quits, and is left after so many times. */
const MAX_SETBACKS = { unplayable: 2, quit: 5 };
const ELSEWHERE_MS = 8000;
/** The routing has seen a new stream's volume and rate by then. */
const FAULTS_MS = 800;
const STILL_FLAWED = "what altered its samples is still there";
const CROSSFADE = "The player fades one track into the next. Turn off crossfade and Automix in the player.";

/** Starts the loaded track from its beginning, for inference to cut. Resolves to whether it plays. */
export async function startAfresh(item: Omit<PlanItem, "link">, stage: Stage): Promise<boolean> {
  await stage.rest();
  if (!["opened", "loaded"].includes(await reach(item, stage))) return false;
  await stage.rest();
  const isRewound = await rewind(item, stage);
  if (stage.player.state.status !== "Playing") await stage.beforeStart();
  stage.logger.follow(isRewound ? stage.ear.markFrame : undefined);
  return (await play(stage)) && isRewound;
}

export async function lead(
  stage: Stage,
  plan: Plan,
  agenda: Agenda,
  absence: string,
  takeTrack: TakeTrack,
): Promise<void> {
  const { player, logger, routing, shutdown } = stage;
  const outlast = startWaiting(stage, () => agenda.items.filter((one) => !one.hasFailedBefore).map(({ link }) => link));
  const setbacks = new Map<PlanItem, number>();
  const fits = (lengthMs = 0): boolean =>
    takingSecOf(lengthMs, plan.verify && !logger.faultAmong(["unrepeatable"])) < stage.secondsLeft();
  const nameOf = ({ info, link }: PlanItem): string => (info?.title ? `${info.title} (${link})` : link);
  /** The last link that sounded. */
  let goodLink: string | undefined;
  /** A player that did not take the volume. */
  let deafOwner: string | undefined;

  const flawsNow = (): Flaw[] => FLAW_NAMES.filter((flaw) => logger.faultAmong([flaw]));

  /** Plays the track once, as one that record only follows. */
  async function playUnproved(item: PlanItem, reason: string): Promise<void> {
    logger.say("info", `${nameOf(item)} cannot be proved, so slice will judge one play of it. ${reason}`);
    agenda.failed.set(item, reason);
    logger.abandon("ambiguous", reason);
    await stage.set("LoopStatus", "None");
    await startAfresh(item, stage);
    const isOver = (): boolean => player.state.status !== "Playing" || !isLoaded(item, stage);
    const lengthMs = item.lengthMs ?? (player.state.track?.lengthUs ?? Number.POSITIVE_INFINITY) / 1000;
    await stage.until(isOver, lengthMs + 1000);
    await stage.until(() => player.state.status !== "Playing", 1000 * (MAX_DELAY_SEC + 1));
    await stage.until(() => false, 1000);
    if (!isLoaded(item, stage) && player.state.status === "Playing") logger.skip("it is not in the list");
    logger.lead();
  }

  async function take(item: PlanItem): Promise<void> {
    let isOutOfTime = false;
    async function whyNot(track: PlayerTrack, lengthMs: number): Promise<string | undefined> {
      goodLink = item.link;
      stage.links.push(goodLink);
      if (item.flaws) await stage.until(() => false, FAULTS_MS).then(routing.sync);
      if (isInVain(item, flawsNow())) return STILL_FLAWED;
      const known = item.through && (await plan.whyKnown?.(track));
      isOutOfTime = !known && !fits(lengthMs - 1000);
      return known || (isOutOfTime ? "it would not end in time" : undefined);
    }
    item.yieldsToPerson = plan.mode === "want" || plan.isShared;
    const outcome = await takeTrack(item, { ...plan, outlast, whyNot });
    const name = describeTrack(item.shown ?? {});
    // One try shows a cause for all the tracks that it has altered.
    const flaws = flawsNow();
    agenda.items = agenda.items.filter((other) => !isInVain(other, flaws));
    if (isInVain(item, flaws) && outcome.kind !== "proved") {
      agenda.failed.set(item, `It would be no better: ${STILL_FLAWED}.`);
      logger.abandon("skipped", STILL_FLAWED);
    } else if (outcome.kind === "proved") {
      agenda.failed.delete(item);
      agenda.proved.push(item);
    } else if (outcome.kind === "unprovable") await playUnproved(item, outcome.reason);
    else if (outcome.kind === "failed") {
      agenda.failed.set(item, outcome.reason);
      logger.abandon("ambiguous", outcome.reason);
      logger.say("warn", `${name} is left for another night. ${outcome.reason}`);
    } else if (isOutOfTime) agenda.items.push(item);
    else logger.skip(outcome.reason, `Skipping ${name}: ${outcome.reason}.`);
  }

  async function carryOut(item: PlanItem): Promise<void> {
    await player.refresh();
    stage.awaitsVolume = (player.state.volume ?? 1) !== 1 && deafOwner !== stage.owner;
    await stage.set("Shuffle", false);
    const nextLink = agenda.items.find(({ isList }) => !isList)?.link ?? plan.spareLink;
    stage.links = [goodLink, nextLink].filter((link) => link !== undefined);
    if (!item.isList) return take(item);
    await stage.set("LoopStatus", "None");
    const members = item.members?.map((member) => ({ ...member, through: item.link }));
    agenda.items.unshift(...(members ?? (await walkList(item, stage, plan, agenda, outlast))));
  }

  /** Returns whether the item is to be tried again, after the others. */
  function isPutBack(item: PlanItem, kind: keyof typeof MAX_SETBACKS): boolean {
    setbacks.set(item, (setbacks.get(item) ?? 0) + 1);
    if ((setbacks.get(item) ?? 0) >= MAX_SETBACKS[kind]) return false;
    return agenda.items.push(item) > 0;
  }

  async function recover(item: PlanItem, error: unknown): Promise<void> {
    if (error instanceof Unplayable && error.isMute) return playUnproved(item, "It is silent.");
    if (error instanceof Unplayable) {
      logger.abandon("silent", error.message);
      if (!item.hasFailedBefore && isPutBack(item, "unplayable")) return;
      agenda.unplayed.push(item);
      return logger.say(item.hasFailedBefore ? "info" : "warn", `${nameOf(item)} would not play, and is passed over.`);
    }
    if (!(error instanceof Interruption) || error.kind === "over") throw error;
    if (error.kind === "volume") {
      stage.awaitsVolume = false;
      logger.abandon("skipped", "It was started again at full volume.");
      await stage.set("Volume", 1);
      if (player.state.volume !== 1) deafOwner = stage.owner;
      return void agenda.items.unshift(item);
    }
    if (error.kind === "crossfade") {
      logger.abandon("overlap", "It overlaps the next track (crossfade or Automix).");
      return shutdown.fail(CROSSFADE);
    }
    // A track that makes the player stop looks like a person's doing, and must not end each night in turn.
    const reason = error.kind === "quit" ? "The player quit while it played." : `Someone ${error.message} the player.`;
    agenda.failed.set(item, reason);
    logger.abandon("skipped", reason);
    if (error.kind === "quit") return void isPutBack(item, "quit");
    agenda.isTakenOver = true;
    isPutBack(item, "quit");
    shutdown.stop(`someone ${error.message} the player`);
  }

  logger.lead();
  stage.isBusy = true;
  while (!shutdown.signal.aborted) {
    const isDone = ({ link, through }: PlanItem): boolean =>
      link !== through && agenda.proved.some((one) => one.link === link);
    agenda.items = agenda.items.filter((item) => !isDone(item));
    const index = agenda.items.findIndex(({ info, lengthMs = info?.lengthMs }) => fits(lengthMs));
    const done = plan.mode === "queue" ? "the queue is done" : "all that was planned is done";
    if (index < 0 && stage.owner)
      return shutdown.stop(agenda.items.length > 0 ? "no other track would end in time" : done);
    await awaitPlayer(stage, absence);
    // A player that plays, and not here, is not touched. The loop ends the night once that is sure.
    const isHere = (): boolean => player.state.status !== "Playing" || routing.state.isRunning;
    if (!stage.habits.hasOpened) await stage.until(isHere, ELSEWHERE_MS);
    const loaded = linkOfTrack(player.state.track ?? {});
    goodLink ??= loaded && uriOfLink(loaded);
    for (const item of index < 0 ? [] : agenda.items.splice(index, 1))
      await carryOut(item)
        .catch((error) => recover(item, error))
        .catch((error) => recover(item, error));
  }
}
