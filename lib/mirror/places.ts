// Where the mirror lies, as far as the flags and the settings say.

import type { Flags } from "../cli/flags.ts";
import { patternFlag } from "../cli/values.ts";
import { parseTemplate } from "../library/names.ts";
import type { ApiOptions } from "../spotify/catalogue.ts";

/** What is left open is taken from the ledger, as the last slice had it. */
export interface Places extends ApiOptions {
  /** The folder of the recordings. */
  folder?: string;
  output: string;
  libraries: string[];
  template?: string;
  /** The sources of the lists. */
  wanted?: string[];
  takesOtherReleases?: boolean;
}

export function placesOf(given: Flags): Places {
  const [folder, output = "tracks", template, language, config] = [
    "dir",
    "output",
    "template",
    "language",
    "config",
  ].map((name) => given[name]?.at(-1));
  const tag = /^[A-Za-z]{2,3}(-[A-Za-z\d]{2,8})*$/;
  return {
    folder,
    output,
    libraries: [...new Set(given.content)],
    template: template && parseTemplate(template),
    wanted: given.want,
    takesOtherReleases: given["other-releases"] ? true : given["no-other-releases"] && false,
    config,
    language: language && patternFlag("language", language, tag, "a language tag such as ja or pt-BR"),
    isOffline: "offline" in given,
  };
}
