// The parts of the Web API's replies that we use. What is parsed is what is cached.
import * as v from "valibot";

const optionalText = v.fallback(v.nullish(v.string()), undefined);
const optionalCount = v.fallback(v.nullish(v.pipe(v.number(), v.safeInteger(), v.minValue(1))), undefined);
const duration = v.fallback(v.optional(v.pipe(v.number(), v.minValue(1), v.maxValue(1e9))), undefined);
const name = v.nullable(v.string(), "");
const people = v.nullish(v.array(v.object({ id: optionalText, name })), []);
const images = v.fallback(v.array(v.object({ url: v.string(), width: optionalCount, height: optionalCount })), []);

export const TrackSchema = v.object({
  id: optionalText,
  linked_from: v.nullish(v.object({ id: optionalText })),
  name,
  duration_ms: duration,
  track_number: optionalCount,
  disc_number: optionalCount,
  artists: people,
  external_ids: v.nullish(v.object({ isrc: optionalText })),
  album: v.object({
    id: v.fallback(v.optional(v.pipe(v.string(), v.regex(/^\w+$/))), undefined),
    name,
    artists: people,
    release_date: optionalText,
    release_date_precision: optionalText,
    images,
  }),
});

export const EpisodeSchema = v.object({
  name: v.string(),
  duration_ms: duration,
  release_date: optionalText,
  release_date_precision: optionalText,
  images,
  show: v.object({ name: v.string(), publisher: optionalText, images }),
});

export const pageSchemaOf = <S extends v.GenericSchema>(item: S) =>
  v.object({ items: v.array(item), next: optionalText, total: optionalCount });

export const TrackPageSchema = pageSchemaOf(v.object({ disc_number: optionalCount }));

export const ListedTrackSchema = v.object({
  ...TrackSchema.entries,
  id: v.pipe(v.string(), v.regex(/^\w+$/)),
  album: v.optional(TrackSchema.entries.album, { name: "", images: [] }),
  name: v.optional(name),
  type: v.optional(v.literal("track")),
  is_local: v.nullish(v.literal(false)),
  is_playable: v.nullish(v.boolean()),
});

export const ListedAlbumSchema = v.object({
  ...TrackSchema.entries.album.entries,
  name: v.nullish(v.string(), ""),
  tracks: v.optional(pageSchemaOf(v.unknown())),
});

export const PlaylistSchema = v.object({ name: v.string(), snapshot_id: optionalText });

export const AlbumSchema = v.object({
  label: optionalText,
  copyrights: v.fallback(v.array(v.object({ text: v.string(), type: optionalText })), []),
  tracks: TrackPageSchema,
});

export type Images = v.InferOutput<typeof images>;
