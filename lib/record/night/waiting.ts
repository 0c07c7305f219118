// While nothing sounds, record waits and tries again. A track is blamed only if it stays silent while another one sounds.

import { fileURLToPath } from "node:url";
import { orNothing } from "../../system/errors.ts";
import type { Stage } from "../capture/stage.ts";
import { play } from "../player/controls.ts";
import { change, isLoaded, isLocal, patienceMs } from "../player/cue.ts";
import { type NoSound, type Subject, standingFault } from "../take/starting.ts";
import type { Outlast } from "../take/take.ts";

const WAIT_MS = {
  /** In a night that has no limit. */
  all: 1800e3,
  /** Between two tries, at most. */
  retry: 15e3,
  /** Before the user is told. */
  word: 30e3,
  /** For the end of a track's own opening silence. */
  opening: 20e3,
  /** Before a track that has sounded tonight is suspected. */
  sounded: 300e3,
  /** For a player that is not there at the start, and for one that was just launched to load a track. */
  player: 60e3,
  launch: 2e3,
};
/** A player that has opened nothing is believed to be unable to after so many tries: if it answers with an error, and if it ignores a file. */
const MAX_OPENS = { refused: 2, ignored: 5 };
const NOTHING_SOUNDS = "Nothing sounds. Check that the player is logged in and online, and that it takes these links.";
const CANNOT_BE_LED = "This player cannot be led: it opens no link. Load the list in the player, and use --play.";

/** The track is silent while others sound. If it `isMute`, its position runs, so the silence may be its music. */
export class Unplayable extends Error {
  constructor(readonly isMute = false) {
    super("It would not play.");
  }
}

/** Waits for the condition while the night lasts. If the night ends first, `trouble` is why. */
async function waitOut(
  stage: Stage,
  trouble: NonNullable<Stage["trouble"]>,
  isOver: () => boolean,
  sinceMs: number,
): Promise<void> {
  const hasLimit = Number.isFinite(stage.secondsLeft());
  stage.trouble = trouble;
  while (!(await stage.until(isOver, 1000)) || (!hasLimit && stage.clock.nowMs() - sinceMs > WAIT_MS.all))
    if (!hasLimit && stage.clock.nowMs() - sinceMs > WAIT_MS.all)
      stage.shutdown.stop("nothing sounded for half an hour");
}

/** Resolves once there is a player, which is then the one that is led. */
export async function awaitPlayer(stage: Stage, absence: string): Promise<void> {
  const { player, clock, shutdown, habits } = stage;
  const [before, sinceMs, { trouble }] = [stage.owner, clock.nowMs(), stage];
  if (before && before === player.state.owner) return;
  stage.owner = undefined;
  // mpDris2 leaves the bus when it is told to open a link.
  const reason = !before
    ? absence
    : `The player quit, and did not come back. ${habits.hasOpened ? "(mpv needs --idle.)" : CANNOT_BE_LED}`;
  function isThere(): boolean {
    if (!player.state.owner && !habits.hasOpened && clock.nowMs() - sinceMs > WAIT_MS.player) shutdown.fail(reason);
    return player.state.owner !== undefined;
  }
  const launchMs = player.state.owner && !before ? WAIT_MS.launch / 4 : WAIT_MS.launch;
  while (!stage.owner) {
    await waitOut(stage, { reason, isFailure: true }, isThere, sinceMs);
    await stage.until(() => player.state.track !== undefined, launchMs);
    stage.owner = player.state.owner;
  }
  // An earlier trouble stands until something sounds.
  Object.assign(stage, { trouble, mayPlayUnsaid: false });
}

/** `others` are the links that are still to be played. They are not cached, so they show whether the network is there. */
export function startWaiting(stage: Stage, others: () => string[]): Outlast {
  const { clock, habits, logger, shutdown } = stage;
  const trials = new WeakMap<Subject, { sinceMs: number; count: number; strikes: number; witnessCount: number }>();
  let [unopenedCount, toldMs] = [0, Number.NEGATIVE_INFINITY];

  async function sounds(uri: string): Promise<boolean> {
    const answer = await change(stage, { uri }, () => isLoaded({ link: uri }, stage));
    if (answer === "refused" || answer === "ignored") return false;
    await play(stage);
    let hasSounded = await stage.until(stage.hasSounded, patienceMs(uri, stage));
    // A position that runs may be in the silence that the track opens with.
    if (!hasSounded && (await stage.player.positionUs()))
      hasSounded = await stage.until(stage.hasSounded, WAIT_MS.opening);
    await stage.rest();
    return hasSounded;
  }

  return async (target: Subject & { hasFailedBefore?: boolean }, { kind }: NoSound) => {
    const trial = trials.get(target) ?? { sinceMs: clock.nowMs(), count: 0, strikes: 0, witnessCount: 0 };
    trials.set(target, trial);
    const [fault, { link = "" }] = [standingFault(stage), target];
    if (fault) return waitOut(stage, { reason: fault, isFailure: true }, () => !standingFault(stage), clock.nowMs());

    const { hasSounded } = target;
    const isGone = isLocal(link) && !hasSounded && orNothing(() => stage.exists(fileURLToPath(link))) === false;
    if (isGone || (target.hasFailedBefore && !hasSounded)) throw new Unplayable(kind === "mute");
    const isUnopened = !habits.hasOpened && (kind === "refused" || (kind === "ignored" && isLocal(link)));
    if (isUnopened && ++unopenedCount >= MAX_OPENS[kind]) shutdown.fail(CANNOT_BE_LED);
    if (isUnopened) return;

    const waitedMs = clock.nowMs() - trial.sinceMs;
    const isSuspect = !hasSounded || waitedMs > WAIT_MS.sounded;
    // A track that has sounded tonight may come from the player's cache, so it is the last to be asked.
    const mayAskCache = kind !== "silent" || isLocal(link) || waitedMs > WAIT_MS.sounded;
    const witnesses = [...others(), ...(mayAskCache ? stage.links.slice(0, 1) : [])].filter((other) => other !== link);
    const witness = isSuspect ? witnesses[trial.witnessCount++ % witnesses.length] : undefined;
    if (witness ? await sounds(witness) : isLocal(link) && !hasSounded && kind !== "mute") {
      stage.trouble = undefined;
      // The network may have come back between the two.
      if (++trial.strikes < 2) return;
      trials.delete(target);
      throw new Unplayable(kind === "mute");
    }
    if (waitedMs > WAIT_MS.word && toldMs < trial.sinceMs) {
      toldMs = clock.nowMs();
      logger.say("warn", `${NOTHING_SOUNDS} record waits, and tries again.`);
    }
    const dueMs = clock.nowMs() + Math.min(WAIT_MS.retry, 1000 * 2 ** trial.count++);
    await waitOut(stage, { reason: NOTHING_SOUNDS }, () => clock.nowMs() >= dueMs, trial.sinceMs);
  };
}
