// A command's declaration. Parsing, types, help, the settings file, completion and the manual pages all come from it.

import type { ArgDef } from "citty";

export type FlagDef = ArgDef & {
  isRepeatable?: boolean;
  /** Keys of the settings file that do not count when this flag is typed. */
  beats?: string[];
};
export type FlagDefs = Record<string, FlagDef>;

export interface Declaration<T extends FlagDefs = FlagDefs> {
  name: string;
  description: string;
  args: T;
  /** The flag, if any, that takes bare words as its values. */
  variadic?: string;
  /** For the help: the flags under each heading, the usual ones first. The rest come last. */
  groups?: Record<string, string[]>;
  examples: string[];
}

export const declare = <const T extends FlagDefs>(declaration: Declaration<T>): Declaration<T> => declaration;

export const text = <const More extends Partial<FlagDef> = Record<never, never>>(
  valueHint: string,
  description: string,
  more?: More,
) => ({ type: "string", valueHint, description, ...(more as More) }) as const;

export const toggle = (description: string, more?: Pick<FlagDef, "beats"> & { alias?: string }) =>
  ({ type: "boolean", description, ...more }) as const;

export const COMMON_FLAGS = {
  config: text("FILE", "Spotify credentials (default: ~/.srs/config.json)"),
  settings: text("FILE", "The settings file (default: ~/.config/record-slice/settings.toml)"),
  "no-settings": toggle("Read no settings file"),
  verbose: toggle("Say more, and show stack traces"),
  version: toggle("Print the version"),
  help: toggle("Print this help", { alias: "h" }),
};

/** Where the mirror lies. Each command that has one of these flags has it in this form. */
export const PLACE_FLAGS = {
  dir: text("DIR", "The folder of the recordings", { alias: "d", default: "." }),
  output: text("DIR", "The output folder, where tracks wait to be promoted", { alias: "o", default: "tracks" }),
  content: text("DIR", "A music library. Tracks that it has are not recorded or cut again (repeatable)", {
    alias: "c",
    isRepeatable: true,
  }),
  template: text("T", "A track's path from its fields, such as '{albumArtist}/{album}/{disc}-{track:02} {title}'"),
  language: text("TAG", "Language of names from Spotify, such as ja (default: the locale's)"),
  offline: toggle("Use no network"),
  "other-releases": toggle("Do not record a track that the library has on another album or single"),
};

export const WANT_FLAG = text("SOURCE", "A list to mirror: liked, albums, playlists, a link, or a file (repeatable)", {
  isRepeatable: true,
  beats: ["play", "open", "queue"],
});
export const QUIET_FLAG = toggle("Print only what is wrong");
export const DRY_RUN_FLAG = toggle("Say what would be done, and do nothing");
