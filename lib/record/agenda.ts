// What is still to be played tonight: the errands of the plan, and the tracks that are owed another take.

import type { Target } from "../player/cue.ts";
import type { Play } from "../plays/plays.ts";
import type { PlayerTrack } from "../track/announced.ts";
import { isLikeTrack, isTrackOfLink } from "../track/identity.ts";
import { isMusic, refOfPlayerTrack } from "../track/ids.ts";
import type { Impairment } from "../track/impairments.ts";
import type { LiveTake } from "./live-judge.ts";

/** One track to record, or one list to play through. */
export interface Errand extends Pick<Target, "info" | "isList"> {
  link: string;
  /** The tracks of a list, where they are known. */
  members?: Errand[];
  /** It would not play on an earlier night, so its failure says nothing about the player. */
  hasFailedBefore?: boolean;
}

export interface Plan {
  /** follow: the player's own list goes on. queue and want: record opens each errand, and ends after the last. */
  mode: "follow" | "queue" | "want";
  /** When following, at most one: the list to begin with. */
  errands: Errand[];
  /** When following: begin with the current track. */
  play: boolean;
  /** The most for one track. */
  retakes: number;
  verify: boolean;
  /** Why a track need not be recorded. Undefined without a library or a mirror. */
  whyKnown?(track: PlayerTrack): string | undefined;
}

export interface Agenda {
  /** Those that have not been begun. */
  errands: Errand[];
  /** The errand that each played track was for, by the track's key. */
  begun: Map<string, Errand>;
  unplayed: Errand[];
  /** The unplayed ones since a track last played. */
  failuresInRow: Errand[];
  /** What each list has shown, and whether it was played to its end. */
  shown: Map<Errand, { tracks: PlayerTrack[]; isDone: boolean }>;
  /** The retakes begun so far, by the track's key. */
  retakes: Map<string, Impairment[]>;
  givenUp: Set<string>;
  verify: boolean;
}

export const agendaOf = ({ errands, verify }: Plan): Agenda => ({
  errands: [...errands],
  begun: new Map(),
  unplayed: [],
  failuresInRow: [],
  shown: new Map(),
  retakes: new Map(),
  givenUp: new Set(),
  verify,
});

export const isMusicPlay = ({ track }: Pick<Play, "track">): boolean => isMusic(refOfPlayerTrack(track));

/** By its id or address, or else by title, artist and length among those that are `expected`. */
export function errandOf(track: PlayerTrack, errands: Errand[], expected: Errand[]): Errand | undefined {
  const isLike = ({ info }: Errand): boolean => info !== undefined && isLikeTrack(track, info);
  return errands.find(({ link }) => isTrackOfLink(track, link)) ?? expected.find(isLike);
}

/** The album, if the next errand follows this one on it. Played through, a gapless album keeps its joins. */
export function albumRunOf({ info }: Errand, next: Errand | undefined): string | undefined {
  const follows =
    next?.info?.albumId === info?.albumId && next?.info?.trackNumber === (info?.trackNumber ?? Number.NaN) + 1;
  return info?.albumId && follows ? `spotify:album:${info.albumId}` : undefined;
}

/** A track whose takes so far are not enough. */
export interface Debt {
  take: LiveTake;
  /** Undefined if the take is whole, and only to be verified. */
  why?: Impairment;
}
