import { existsSync } from "node:fs";
import { dirname } from "node:path";
import * as v from "valibot";
import { dropOwn, writeCache } from "../system/discard.ts";
import { causeOf, orNothing, UserError, type Warn } from "../system/errors.ts";
import { cachePath, digest } from "../system/files.ts";
import { jsonOf, send } from "../system/http.ts";
import { holdFolders } from "../system/lock.ts";
import { type Config, findConfig, readConfig, serviceUrl, storeRefreshToken } from "./config.ts";

const token = v.pipe(v.string(), v.regex(/^[\x21-\x7e]+$/));
const GrantSchema = v.object({ access_token: token, refresh_token: v.nullish(token), scope: v.nullish(v.string()) });
/** Only the code: a description may repeat what was sent. */
const RefusalSchema = v.object({ error: v.pipe(v.string(), v.regex(/^[a-z_]{1,40}$/)) });

/** Spotify will not honour this code or refresh token. */
export class DeadGrant extends UserError {}

export interface Access {
  token: string;
  isUser: boolean;
  scopes: string[];
}

export async function requestToken(
  config: Config,
  fields: Record<string, string>,
): Promise<v.InferOutput<typeof GrantSchema>> {
  const { spotifyClientId: id, spotifyClientSecret: secret } = config;
  const reply = await send(`${serviceUrl("accounts")}/api/token`, {
    method: "POST",
    headers: secret ? { Authorization: `Basic ${Buffer.from(`${id}:${secret}`).toString("base64")}` } : {},
    body: new URLSearchParams(secret ? fields : { ...fields, client_id: id }),
  });
  const body = jsonOf(reply);
  if (reply.status === 200 && v.is(GrantSchema, body)) return body;
  const code = v.is(RefusalSchema, body) ? body.error : "no token";
  if (code === "invalid_grant") throw new DeadGrant("the login has expired or was withdrawn; run login again");
  if (code === "invalid_client")
    throw new UserError(`Spotify refuses the client id or secret in ${config.path}; correct them with login init -f`);
  throw new UserError(`Spotify's accounts service answered ${reply.status} (${code}); try again later`);
}

const endedMarkOf = ({ refreshToken }: Config): string => cachePath("logins-1", digest(refreshToken));

/** Whether Spotify refused the stored login when it was last used. Nothing is asked now. */
export function hasLoginEnded(given: string | undefined): boolean {
  const config = orNothing(() => findConfig(given));
  return config !== undefined && existsSync(endedMarkOf(config));
}

/** Under a lock and from the file, because a refresh may rotate the token that another run is about to use. */
async function refresh(path: string, warn: Warn): Promise<Access> {
  using _turn = await holdFolders([dirname(path)]);
  const config = readConfig(path);
  const grant = await requestToken(config, { grant_type: "refresh_token", refresh_token: config.refreshToken }).catch(
    (error) => {
      if (error instanceof DeadGrant) writeCache(endedMarkOf(config), "");
      throw error;
    },
  );
  orNothing(() => dropOwn(endedMarkOf(config)));
  try {
    if (grant.refresh_token && grant.refresh_token !== config.refreshToken)
      storeRefreshToken(path, grant.refresh_token);
  } catch (error) {
    warn(`${causeOf(error)} The new refresh token is lost, so you may have to run login again.`);
  }
  return { token: grant.access_token, isUser: true, scopes: grant.scope?.split(" ") ?? [] };
}

/** Returns a function that gets a new access token: the user's if there is a login, else the app's. */
export function tokenSource(config: Config, warn: Warn): () => Promise<Access> {
  let hasLogin = config.refreshToken !== "";
  return async () => {
    try {
      if (hasLogin) return await refresh(config.path, warn);
    } catch (error) {
      if (!(error instanceof DeadGrant) || !config.spotifyClientSecret) throw error;
      hasLogin = false;
      warn(
        "The Spotify login has expired, so the app's own credentials are used. They serve for tracks; run login again for lists and episodes.",
      );
    }
    if (!config.spotifyClientSecret) throw new UserError("the config has neither a secret nor a login; run login");
    const grant = await requestToken(config, { grant_type: "client_credentials" });
    return { token: grant.access_token, isUser: false, scopes: [] };
  };
}
