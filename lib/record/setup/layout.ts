// Finds the template that most of a library's files are named by.

import { parseTemplate, SRS_TEMPLATE } from "../../library/names.ts";
import { type LibraryFile, readFolder } from "../../library/shelf.ts";
import { orNothing } from "../../system/errors.ts";
import { log } from "../../system/terminal.ts";

/** The file's path with a field in place of each of its tags. Tracks 2 to 9 show whether numbers are padded, and are not taken for discs. */
function templateOf({ stem, identity }: LibraryFile): string | undefined {
  const { title, album, artist, albumArtist = artist, track = 0, disc = 1 } = identity ?? {};
  if (!title || track < 2 || track > 9 || track === disc || title === album) return undefined;
  const fields = Object.entries({ title, album, albumArtist, artist }).filter(([, text]) => text);
  const names = fields.map(([, text = ""]) => text).sort((a, b) => b.length - a.length);
  const numbers = { "track:02": `0${track}`, track: `${track}`, "disc:02": `0${disc}`, disc: `${disc}` };
  const pattern = new RegExp(`${names.map(RegExp.escape).join("|")}|\\d+`, "g");
  const template = stem.replace(pattern, (text) => {
    const [field] = [...fields, ...Object.entries(numbers)].find(([, value]) => value === text) ?? [];
    return field ? `{${field}}` : text.replace(/^(19|20)\d\d$/, "{year}");
  });
  return template.includes("{title}") ? orNothing(() => parseTemplate(template)) : undefined;
}

/** Undefined if there is no such template, or if it is the default one. */
export async function layoutOf(library: string): Promise<string | undefined> {
  const templates = (await readFolder(library, "library", log.debug, 0)).files.flatMap(
    (file) => templateOf(file) ?? [],
  );
  const [most = []] = [...Map.groupBy(templates, String).values()].sort((a, b) => b.length - a.length);
  return most.length > templates.length / 3 && most[0] !== SRS_TEMPLATE ? most[0] : undefined;
}
