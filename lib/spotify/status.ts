import { statSync } from "node:fs";
import * as v from "valibot";
import { causeOf, UserError } from "../system/errors.ts";
import { shellQuote } from "../system/format.ts";
import { type Api, BadItem, connectApi } from "./api.ts";
import { type Config, findConfig } from "./config.ts";
import { SCOPES } from "./lists.ts";

/** Any id will do: "no such track" also shows that the API takes the token. */
const PROBE_PATH = `/tracks/${"0".repeat(22)}`;

async function verdictOn(config: Config, api: Api): Promise<string> {
  if (!config.refreshToken) return "Not logged in, but the app's id and secret work, which is enough for tracks.";
  const forLists = (await api.hasScope(SCOPES[0])) ? "" : " For your lists, run login again.";
  return `Logged in: the stored credentials work.${forLists}`;
}

/** What works, or a note where something is amiss that slicing can do without. Throws if the credentials fail. */
export async function checkCredentials(given: string | undefined): Promise<string | { note: string }> {
  const config = findConfig(given);
  if (!config)
    return { note: "The Web API is not set up, so tags come from the player alone. For fuller ones, run login init." };
  const notes: string[] = [];
  const api = connectApi(config, undefined, (note) => notes.push(note));
  try {
    await api.get(PROBE_PATH, v.unknown());
  } catch (error) {
    if (!(error instanceof BadItem))
      throw new UserError(`The credentials do not work: ${causeOf(error).replace(/\.$/, "")}.`);
  }
  const verdict = notes.length > 0 ? [] : [await verdictOn(config, api)];
  if (statSync(config.path).mode & 0o044)
    notes.push(`Other users can read ${config.path}. Run: chmod 600 ${shellQuote(config.path)}`);
  return notes.length > 0 ? { note: [...verdict, ...notes].join(" ") } : verdict[0];
}
