// Gathers all that is known of each track, under whichever of its names. Names that prove to be one track are merged.

import { folded, type Identity, identityOfInfo, isSameIssue, issueKeysOf, matchOf } from "../track/identity.ts";
import { isMusic, linkOfTrack, nameOfLink, parseTrackRef, refOfPlayerTrack, spotifyLink } from "../track/ids.ts";
import type { TrackInfo } from "../track/info.ts";
import type { List, Listed } from "../track/list.ts";
import { type Memo, memoOfEntry } from "../track/outcome.ts";
import type { MirrorTake } from "./cuts.ts";
import type { Receipt } from "./stored/ledger.ts";

/** Without ids, two tracks of one title and album are one only if their lengths are this near. */
const SAME_LENGTH_MS = 50;

export interface Sources {
  lists: List[];
  /** Oldest first. */
  takes: MirrorTake[];
  memos: Memo[];
  receipts: Receipt[];
}

export interface Sightings extends Pick<Sources, "takes" | "memos" | "receipts"> {
  /** The first is its key. */
  names: string[];
  links: string[];
  listed: Listed[];
}

const usualLink = (link: string): string => spotifyLink(parseTrackRef(link)) ?? link;

/** What is said of the track, by its best take first, if `takes` are in that order. */
export function infosOf({ takes, memos, receipts, listed }: Sightings): TrackInfo[] {
  const receipt = receipts.at(-1);
  const past = memos.findLast(({ info }) => info) ?? (receipt && memoOfEntry(receipt.entry, receipt.startUnixSec));
  return [takes[0]?.info, past?.info, listed.find(({ info }) => info)?.info].filter((info) => info !== undefined);
}

/** In the order in which they were first seen, so those of the lists come first. */
export function gather({ lists, takes, memos, receipts }: Sources): Sightings[] {
  const all: Sightings[] = [];
  const [named, places, merged] = [
    new Map<string, Sightings>(),
    new Map<Sightings, number>(),
    new Map<Sightings, Sightings>(),
  ];
  const hints: [Sightings, string][] = [];
  const rootOf = (track: Sightings): Sightings => (merged.has(track) ? rootOf(merged.get(track) as Sightings) : track);

  function merge(a: Sightings, b: Sightings | undefined): void {
    const [first, second] = [rootOf(a), rootOf(b ?? a)].sort((x, y) => (places.get(x) ?? 0) - (places.get(y) ?? 0));
    if (first === second) return;
    merged.set(second, first);
    for (const field of Object.keys(first) as (keyof Sightings)[])
      Object.assign(first, { [field]: [...first[field], ...second[field]] });
  }

  /** `name` and the id under which a list has it become the track's. An address or a relinked id only leads to a track of that name. */
  function trackOf(name: string, link: string | undefined, info: TrackInfo | undefined): Sightings {
    const [track, ...others] = [name, info?.listedId ?? []].flat().map((own) => {
      const known = named.get(own);
      if (known) return known;
      const fresh: Sightings = { names: [own], links: [], listed: [], takes: [], memos: [], receipts: [] };
      named.set(own, fresh);
      places.set(fresh, all.push(fresh));
      return fresh;
    });
    merge(track, others[0]);
    for (const hint of [link && nameOfLink(link), info?.relinkedId])
      if (hint && hint !== name) hints.push([track, hint]);
    if (link && rootOf(track).links.length === 0) rootOf(track).links.push(usualLink(link));
    return rootOf(track);
  }

  for (const listed of lists.flatMap(({ tracks }) => tracks))
    trackOf(nameOfLink(listed.link), listed.link, listed.info).listed.push(listed);
  const taken = new Map<Receipt, Sightings>();
  for (const take of takes.filter(({ track }) => isMusic(refOfPlayerTrack(track)))) {
    const track = trackOf(take.key, linkOfTrack(take.track), take.info);
    track.takes.push(take);
    for (const receipt of take.receipts) taken.set(receipt, track);
  }
  for (const memo of memos) trackOf(memo.key, memo.link, memo.info).memos.push(memo);
  for (const receipt of receipts) {
    const { key, link, info } = memoOfEntry(receipt.entry, receipt.startUnixSec);
    rootOf(taken.get(receipt) ?? trackOf(key, link, info)).receipts.push(receipt);
  }
  for (const [track, hint] of hints) merge(track, named.get(hint));

  const described = all.flatMap((track) => {
    const info = merged.has(track) ? undefined : infosOf(track)[0];
    return info ? [{ track, identity: identityOfInfo(info) }] : [];
  });
  for (const [key, group] of Map.groupBy(described, ({ identity }) => issueKeysOf(identity)[0]))
    for (const one of key ? group.slice(1) : [])
      merge(one.track, group.find((other) => isSameIssue(one.identity, other.identity))?.track);
  // A track without an id is another one that has its tags, if just one has.
  const isAlike = (own: Identity, other: Identity): boolean =>
    own !== other &&
    matchOf(own, other, false) !== undefined &&
    (other.ids.length > 0 || Math.abs((own.lengthMs ?? 0) - (other.lengthMs ?? 0)) <= SAME_LENGTH_MS);
  for (const group of Map.groupBy(described, ({ identity: { title, album } }) => folded(`${title}\n${album}`)).values())
    for (const { track, identity } of group.filter((one) => one.identity.ids.length === 0)) {
      const alike = group.filter((other) => isAlike(identity, other.identity));
      if (alike.length === 1) merge(track, alike[0].track);
    }
  return all.filter((track) => !merged.has(track));
}
