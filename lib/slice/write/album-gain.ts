// One level and one album gain for each album, although its tracks come from several recordings.

import { dirname, relative } from "node:path";
import { excerptOf } from "../../cut/proved.ts";
import type { Contents } from "../../library/tags/container.ts";
import { readContents } from "../../library/tags/read.ts";
import { soundOf } from "../../library/tags/sound.ts";
import type { Mirror } from "../../mirror/mirror.ts";
import { isOurs } from "../../mirror/stored/ledger.ts";
import { type Level, safeGainDb, toGain } from "../../recording/meter.ts";
import { causeOf } from "../../system/errors.ts";
import { digestOfFile } from "../../system/files.ts";
import { sum } from "../../system/statistics.ts";
import { albumKeyOf, folded } from "../../track/identity.ts";
import { verdictOf } from "../../track/impairments.ts";
import { albumArtistOf, type TrackInfo } from "../../track/info.ts";
import { gainOfTags, gainTags, type ReplayGain } from "../../track/tags.ts";
import { editTags } from "../encode/edit-tags.ts";
import { replayGains, type TrackLoudness } from "../encode/loudness.ts";
import type { CutJob } from "../encode/track-job.ts";
import type { SliceOptions } from "./options.ts";
import type { Workers } from "./output-folder.ts";
import { type CutTake, isCutTake, isInOutput } from "./plan.ts";

/** Gains that differ by less are one, rounded for different formats. */
const SAME_DB = 0.011;

export interface Gains {
  levelOf(take: CutTake): Promise<Level>;
  jobOf(take: CutTake): Promise<CutJob>;
  /** `--gain`, lowered just enough for the loudest of the album's tracks. */
  gainDbOf(take: CutTake, options: SliceOptions): Promise<number>;
  replayGainOf(take: CutTake, options: SliceOptions): Promise<ReplayGain>;
  /** The best whole take of each track of this album that a recording holds. */
  albumOf(info: TrackInfo): CutTake[];
}

/** Each take is measured once. */
export function gainsOf(mirror: Mirror, pool: Workers): Gains {
  const best = mirror.tracks.flatMap(({ takes }) => takes.slice(0, 1)).filter(isCutTake);
  const albums = Map.groupBy(
    best.filter((take) => verdictOf(take).kind === "whole"),
    ({ info }) => albumKeyOf(info),
  );
  const albumOf = (info: TrackInfo): CutTake[] => albums.get(albumKeyOf(info)) ?? [];
  const peersOf = (take: CutTake): CutTake[] => [take, ...albumOf(take.info).filter(({ key }) => key !== take.key)];
  const measured = new Map<CutTake, Promise<TrackLoudness>>();

  async function levelOf(take: CutTake): Promise<Level> {
    take.level ??= await pool.run("level", excerptOf(take.recording.wav, take.cut));
    return take.level;
  }
  async function jobOf(take: CutTake): Promise<CutJob> {
    return { ...excerptOf(take.recording.wav, take.cut), hasInvalidSamples: (await levelOf(take)).invalidSamples > 0 };
  }
  async function measure(take: CutTake): Promise<TrackLoudness> {
    return { peak: (await levelOf(take)).peak, blockPowers: await pool.run("measureLoudness", await jobOf(take)) };
  }
  async function gainDbOf(take: CutTake, { gainDb }: SliceOptions): Promise<number> {
    const levels = await Promise.all(peersOf(take).map(levelOf));
    return safeGainDb(gainDb, Math.max(...levels.map(({ peak }) => peak)));
  }
  async function replayGainOf(take: CutTake, options: SliceOptions): Promise<ReplayGain> {
    const peers = verdictOf(take).kind === "whole" ? peersOf(take) : [take];
    for (const peer of peers) if (!measured.has(peer)) measured.set(peer, measure(peer));
    const album = await Promise.all(peers.flatMap((peer) => measured.get(peer) ?? []));
    return replayGains(album, toGain(await gainDbOf(take, options)))(album[0]);
  }
  return { levelOf, jobOf, gainDbOf, replayGainOf, albumOf };
}

interface AlbumTrack {
  path: string;
  gain: ReplayGain;
  lengthMs: number;
}

/** The loudness of the whole, from each track's loudness and length. */
function combinedGainDb(members: AlbumTrack[]): number {
  const energy = sum(members.map(({ gain, lengthMs }) => lengthMs * 10 ** (-gain.trackGainDb / 10)));
  return -10 * Math.log10(energy / sum(members.map(({ lengthMs }) => lengthMs)));
}

/** The album's files that have gains. An album of the same name from another year is another album. */
async function membersOf(info: TrackInfo, written: string[], { index }: Mirror): Promise<AlbumTrack[]> {
  const artist = folded(albumArtistOf(info) ?? "");
  const earlier = index
    .byAlbum(info.album ?? "")
    .filter(
      ({ path, identity }) =>
        written.some((one) => dirname(one) === dirname(path)) ||
        folded(identity?.albumArtist ?? identity?.artist ?? "").startsWith(artist),
    );
  const members: AlbumTrack[] = [];
  for (const path of new Set([...earlier.map((file) => file.path), ...written])) {
    const { tags, lengthMs = 0 } = await readContents(path).catch((): Contents => ({ tags: {} }));
    const [gain, years] = [gainOfTags(tags), [tags.DATE?.[0], info.date].map((date) => date?.slice(0, 4))];
    const isOfAlbum = folded(tags.ALBUM?.[0] ?? "") === folded(info.album ?? "");
    if (gain && isOfAlbum && (years.includes(undefined) || years[0] === years[1]))
      members.push({ path, gain, lengthMs });
  }
  return members;
}

/** Brings our files of the album in the output folder into line. A library is never changed, so its gain stands. */
export async function shareAlbumGain(
  { info, written, options }: { info: TrackInfo; written: string[]; options: SliceOptions },
  mirror: Mirror,
  gains: Gains,
): Promise<void> {
  const members = await membersOf(info, written, mirror);
  const album = gains.albumOf(info);
  const known = new Set([
    ...written,
    ...album.flatMap(({ key }) => mirror.byName.get(key)?.files.map(({ path }) => path) ?? []),
  ]);
  if (members.length === 0) return;
  const exact =
    album.length > 0 && members.every(({ path }) => known.has(path))
      ? await gains.replayGainOf(album[0], options)
      : undefined;
  const standing = members.find(({ path }) => !isInOutput(path, mirror))?.gain;
  const isAgreed = members.every(({ gain }) => Math.abs(gain.albumGainDb - members[0].gain.albumGainDb) < SAME_DB);
  if (isAgreed && !exact) return;
  const albumGainDb = (standing ?? exact)?.albumGainDb ?? combinedGainDb(members);
  const albumPeak = (standing ? undefined : exact?.albumPeak) ?? Math.max(...members.map(({ gain }) => gain.albumPeak));
  for (const { path, gain } of members.filter((member) => isInOutput(member.path, mirror))) {
    if (!isOurs({ sound: await soundOf(path) }, mirror.ledger)) continue;
    const tags = gainTags({ ...gain, albumGainDb, albumPeak }, path.endsWith(".opus"));
    if (!(await editTags(path, { tags }, true))) continue;
    const receipt = mirror.ledger.receipts.get(relative(mirror.output, path));
    const isAsWritten = receipt?.digest === digestOfFile(path);
    await editTags(path, { tags }).catch((error) => {
      throw new Error(`the album gain of ${path} cannot be set: ${causeOf(error)}`);
    });
    if (isAsWritten) receipt.digest = digestOfFile(path);
  }
}
