// Takes one track: it hears what `decide` asks for, until that has the track's spans or the track's time is spent.

import { formatClock } from "../../system/format.ts";
import { log } from "../../system/terminal.ts";
import { describeTrack, type PlayerTrack } from "../../track/announced.ts";
import { isTrackOfLink, trackKeyOf } from "../../track/identity.ts";
import { isMusic, linkOfTrack, parseTrackRef, refOfPlayerTrack, uriOfLink } from "../../track/ids.ts";
import { roundingMsOf, timedOf } from "../../track/length.ts";
import { withLastingArt } from "../capture/event-log.ts";
import { Interruption, type Stage } from "../capture/stage.ts";
import { pause } from "../player/controls.ts";
import { isLoaded, isLocal } from "../player/cue.ts";
import type { Decision, Proved } from "../proof/decide.ts";
import {
  type End,
  type Evidence,
  type Heard,
  type Lap,
  type Request,
  startOf,
  TRIES,
  type Way,
} from "../proof/laps.ts";
import { wholePlay } from "../proof/requests.ts";
import { type Hearing, listen, setEnd } from "./hearing.ts";
import { NoSound, type Subject, standingFault, start } from "./starting.ts";

/** For each play that a track is allowed, its budget has the track's length and this much for short hearings. */
const SPARE_SEC = 28;
/** So much of the time before a hearing begins counts against the budget. */
const WAIT_SHARE = 0.5;
/** Seeking is given up for a track after so many failures in a row, as each costs a long wait. */
const MAX_FAILED_STARTS = 2;
/** A link is given up later, as an ad spoils one now and then. */
const MAX_FAILED_LINKS = 2 * TRIES;
/** A player that ignores its repeat setting so often in a row is not asked for that way of ending again. */
const MAX_FAILED_ENDS = 3;
const NAMING_MS = 3000;
const NEVER_THE_SAME = "The player never gives the same samples twice.";

/** Resolves when the track is worth another try, or throws. */
export type Outlast = (subject: Subject, silence: NoSound) => Promise<void>;

export interface Rules {
  /** The track's budget has time for so many more plays than it needs at least. */
  retakes: number;
  verify: boolean;
  outlast: Outlast;
  /** Is asked once the player names the track. A reason passes the track over. */
  whyNot?(track: PlayerTrack, lengthMs: number): Promise<string | undefined>;
}

/** "unprovable": the player gives no two like hearings, or no length, so only inference can cut this track. */
export type TakeResult =
  { kind: "proved"; endsInSound: boolean } | { kind: "unprovable" | "passed over" | "failed"; reason: string };

export type TakeTrack = (subject: Subject, rules: Rules) => Promise<TakeResult>;

/** A track with its laps, and how often in a row each way to start it has failed. */
interface Notes {
  subject: Subject;
  laps: Lap[];
  failures: Partial<Record<Way, number>>;
}

const nameOf = (link: string | undefined, track: PlayerTrack = {}): string =>
  link ? uriOfLink(link) : trackKeyOf(track);

function followerOf(track: PlayerTrack, { staysInList }: Subject): Subject {
  const link = linkOfTrack(track);
  return {
    link: link && uriOfLink(link),
    shown: track,
    staysInList,
    isAhead: true,
    cannotBeOpened: !link || (staysInList && !isLocal(link)),
  };
}

function textOf({ start: way, fromFrames }: Request, hearing: Hearing | undefined, rate: number): string {
  const seconds = (frames: number): string => (frames / rate).toFixed(2);
  const laps = hearing?.laps.map(
    ({ startFrame, arrivalFrame, endFrame, end }) =>
      `${seconds(startFrame)}-${seconds(arrivalFrame ?? endFrame)}${arrivalFrame ? ` ${end}` : ""}`,
  );
  return `${way}${way === "seek" ? ` to ${seconds(fromFrames)} s` : ""}: ${laps?.join(", ") ?? "the player cannot"}`;
}

/** The function that it returns leaves the player at rest. That throws an Interruption, or what `outlast` throws. */
export function startTaking(stage: Stage, decide: (evidence: Evidence) => Promise<Decision>): TakeTrack {
  const { player, logger, frames, now, rate } = stage;
  /** What the night has shown: the player's dither, whether it rounds lengths, and how often in a row it did not end a lap as asked. */
  let [tolerance, hasExactLengths, isNeverTheSame] = [undefined as number | undefined, false, false];
  const endFailures = { repeat: 0, leave: 0 };
  /** The tracks that followed the last one. One of them is often the next to be taken. */
  let followers = new Map<string, Notes>();

  function heardOf({ subject, laps, failures }: Notes): Heard {
    function isIgnored(way: End): boolean {
      const hasWorked = laps.some(({ asked, end, arrivalFrame }) => asked === way && end === way && arrivalFrame);
      return endFailures[way] >= (hasWorked ? TRIES : player.state.loopStatus ? MAX_FAILED_ENDS : 1);
    }
    // Steps in the user's list work or they do not.
    const linkTries = subject.staysInList ? MAX_FAILED_STARTS : MAX_FAILED_LINKS;
    const isClosed: Record<Way, boolean> = {
      link: !subject.link || subject.cannotBeOpened === true || (failures.link ?? 0) >= linkTries,
      rewind: (failures.rewind ?? 0) >= MAX_FAILED_STARTS,
      seek: (failures.seek ?? 0) >= MAX_FAILED_STARTS,
      repeat: isIgnored("repeat"),
      // A player may quit at the end of the user's own list.
      leave: subject.staysInList === true || isIgnored("leave"),
    };
    return { laps, closed: (Object.keys(isClosed) as Way[]).filter((way) => isClosed[way]) };
  }

  async function hear(notes: Notes, request: Request, atSound: () => Promise<boolean>): Promise<Hearing | undefined> {
    const { subject, failures } = notes;
    await setEnd(stage, request.isRepeated ? "repeat" : request.end);
    const hearing = (await start(subject, stage, request)) ? await listen(subject, stage, request, atSound) : undefined;
    await pause(stage);
    log.debug(`${subject.shown?.title ?? subject.link}: ${textOf(request, hearing, rate)}`);
    failures[request.start] = hearing?.laps.length ? 0 : (failures[request.start] ?? 0) + 1;
    // An ad between two plays says little of what the player does otherwise.
    const isAd = hearing?.next !== undefined && !isMusic(refOfPlayerTrack(hearing.next));
    for (const lap of hearing?.laps ?? []) {
      notes.laps.push(lap);
      if (lap.arrivalFrame === undefined) continue;
      endFailures[lap.asked] = lap.asked === lap.end ? 0 : endFailures[lap.asked] + (isAd ? 0.5 : 1);
    }
    return hearing;
  }

  /** A follower that does not sound is not waited for, and gets only one more try. */
  async function hearFollower(notes: Notes, request: Request): Promise<void> {
    await hear(notes, request, async () => true).catch((error) => {
      if (!(error instanceof NoSound) || standingFault(stage)) throw error;
      notes.failures[request.start] = (notes.failures[request.start] ?? 0) + MAX_FAILED_LINKS / 2;
    });
  }

  return async (subject, { retakes, verify, outlast, whyNot }) => {
    const known = followers.get(nameOf(subject.link, subject.shown));
    const notes: Notes = { subject, laps: known?.laps ?? [], failures: {} };
    followers = new Map();
    const playCount = verify ? 2 : 1;
    let [spentFrames, retakeCount, isLengthExact] = [0, 0, false];
    let begun: { frame: number } | undefined;
    let passedOver: string | undefined;
    let isNamed = false;

    /** The track as the log is to name it. A player may correct the length after a track has begun. */
    async function readName(): Promise<PlayerTrack> {
      const shown = { ...subject.shown, lengthUs: subject.settledLengthUs ?? subject.shown?.lengthUs };
      const told = await stage.describe(shown);
      Object.assign(subject, { lengthMs: told.lengthMs ?? timedOf(shown).lengthMs, hasSounded: true });
      const named = [shown, ...[...followers.values()].map((one) => one.subject.shown ?? {})];
      hasExactLengths ||= named.some((one) => one.lengthUs !== undefined && roundingMsOf(timedOf(one)) === 0);
      isLengthExact = hasExactLengths || roundingMsOf({ ...told, lengthMs: subject.lengthMs }) === 0;
      const listedId = subject.link && !isTrackOfLink(shown, subject.link) ? parseTrackRef(subject.link).id : undefined;
      return withLastingArt({ ...shown, ...(listedId && { listedId }) });
    }

    /** Resolves to whether the track is to be heard on. */
    async function introduce(): Promise<boolean> {
      if (begun) return true;
      await stage.until(
        async () => Boolean(player.state.track?.lengthUs) || void (await player.refresh()) || false,
        NAMING_MS,
      );
      if (isLoaded(subject, stage)) subject.shown = player.state.track;
      const track = await readName();
      isNamed = true;
      passedOver = await whyNot?.(track, subject.lengthMs ?? 0);
      if (!passedOver && subject.lengthMs && !isNeverTheSame) begun = { frame: logger.begin(track) };
      return begun !== undefined;
    }

    async function hearSubject(request: Request): Promise<void> {
      const hearing = await hear(notes, request, introduce);
      const { next, laps = [] } = hearing ?? {};
      if (next) {
        const follower = followerOf(next, subject);
        const name = nameOf(follower.link, next);
        const { subject: same = follower, laps: starts = [], failures: failed } = followers.get(name) ?? {};
        // It is loaded now, so it can be rewound again. An ad cannot be started at all.
        const failures = isMusic(refOfPlayerTrack(next))
          ? { link: failed?.link }
          : { link: MAX_FAILED_LINKS, rewind: MAX_FAILED_STARTS };
        followers.set(name, { subject: same, laps: starts, failures });
        laps[laps.length - 1].follower = name;
      }
      subject.hasRunOut = laps.at(-1)?.end === "leave" && laps.at(-1)?.arrivalFrame !== undefined && !next;
      if (hearing?.isStalled) throw new NoSound("stalled");
    }

    /** Says so if a request is for most of the track, beyond the plays that it needs at least. */
    function noteRetake(
      { fromFrames, untilFrames, isRepeated }: Request,
      lengthFrames: number,
      position: number,
    ): void {
      const isLong = (count: number): boolean => count > 0.75 * lengthFrames;
      const wholeCount = notes.laps.filter((lap) => isLong((lap.arrivalFrame ?? lap.endFrame) - lap.startFrame)).length;
      if (wholeCount < playCount || !isLong(Math.min(untilFrames, lengthFrames) - (isRepeated ? 0 : fromFrames)))
        return;
      const reason = `Its hearings do not agree from ${formatClock(Math.max(0, position) / rate)} on.`;
      retakeCount++;
      logger.note({
        type: "retake",
        frame: now(),
        playFrame: begun?.frame ?? 0,
        title: subject.shown?.title ?? "",
        reason,
      });
      logger.say("info", `Taking ${describeTrack(subject.shown ?? {})} again. ${reason}`);
    }

    function deliver(track: PlayerTrack, proved: Proved): TakeResult {
      const { spans, sources, mendFrames, heardTwiceFrames, isHeardTwice, endsInSound } = proved;
      const startCount = notes.laps.filter((lap) => lap.start !== "seek").length;
      const shown = {
        startCount,
        hearingCount: notes.laps.length,
        heardTwiceFrames,
        isVerified: isHeardTwice && tolerance === 0,
      };
      logger.take({ track, spans, shown, mendFrames, retakeCount }, sources);
      return { kind: "proved", endsInSound };
    }

    const isSettled = tolerance !== undefined && !isNeverTheSame;
    const own = heardOf(notes);
    let request = isSettled
      ? wholePlay(rate, { ...own, verify })
      : startOf(own.closed.includes("link") ? "rewind" : "link", 0);
    for (;;) {
      const sinceFrame = now();
      const follower = followers.get(request.follower ?? "");
      const lapCount = (follower ?? notes).laps.length;
      const silence = await (follower ? hearFollower(follower, request) : hearSubject(request)).catch((error) =>
        error instanceof NoSound ? error : Promise.reject(error),
      );
      // A player that is slow to start is not the track's fault, and time in which nothing sounds at all does not count.
      const waitFrames = ((follower ?? notes).laps[lapCount]?.readings[0].frame ?? now()) - sinceFrame;
      if (!silence || silence.kind === "stalled") spentFrames += now() - sinceFrame - (1 - WAIT_SHARE) * waitFrames;
      if (silence) {
        subject.hasRunOut = true;
        await stage.rest();
        await outlast(subject, silence);
      }
      if (silence && !begun) continue;
      if (passedOver) return { kind: "passed over", reason: passedOver };
      if (!begun && isNamed)
        return { kind: "unprovable", reason: isNeverTheSame ? NEVER_THE_SAME : "Its length is not known." };
      if (!begun && request.start === "rewind") return { kind: "unprovable", reason: "The player cannot rewind it." };
      if (!begun) {
        request = { ...request, start: "rewind" };
        continue;
      }

      const track = await readName();
      const lengthFrames = frames((subject.lengthMs ?? 0) / 1000);
      const all = [notes, ...followers.values()].flatMap(({ laps }) => laps);
      const decision = await decide({
        ...heardOf(notes),
        ...{ wav: await stage.tape(Math.max(...all.map(({ endFrame }) => endFrame))), tolerance, verify },
        ...{ lengthFrames, isLengthRounded: !isLengthExact, incidents: logger.incidents() },
        followers: Object.fromEntries([...followers].map(([name, one]) => [name, heardOf(one)])),
      });
      tolerance = decision.tolerance;
      if (decision.kind === "proved") return deliver(track, decision);
      if (decision.kind === "crossfade") throw new Interruption("crossfade");
      if (decision.kind !== "unproved") {
        isNeverTheSame = true;
        logger.fault(
          "unrepeatable",
          `${NEVER_THE_SAME} Each track is played once, and its file says so. Turn off the player's volume levelling and effects.`,
        );
        return { kind: "unprovable", reason: NEVER_THE_SAME };
      }
      if (!decision.request || spentFrames > (playCount + retakes) * (lengthFrames + frames(SPARE_SEC)))
        return {
          kind: "failed",
          reason: `No two hearings of it agree from ${formatClock(Math.max(0, decision.position) / rate)} on.`,
        };
      request = decision.request;
      if (!request.follower) noteRetake(request, lengthFrames, decision.position);
    }
  };
}
