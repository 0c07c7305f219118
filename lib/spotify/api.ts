// The Web API client: a few requests at a time, and it knows when to stop asking.

import pLimit from "p-limit";
import * as v from "valibot";
import { causeOf, UserError, type Warn } from "../system/errors.ts";
import { jsonOf, MAX_WAIT_SEC, type Reply, retryDelaySec, send } from "../system/http.ts";
import type { Config } from "./config.ts";
import { serviceUrl } from "./config.ts";
import { type Access, tokenSource } from "./tokens.ts";

const CONCURRENCY = 4;

const MAX_WAITS = 5;
/** So many look-ups failing in a row are an outage. */
const OUTAGE_FAILURES = 4;

const ErrorSchema = v.object({ error: v.object({ message: v.optional(v.string()) }) });

/** The fault lies with this one id. Any other error says that the service is not to be had. */
export class BadItem extends UserError {}

/** Spotify will not show this one thing, to this user. */
export class Refused extends BadItem {
  said = "";
}

export interface Api {
  /** Whether the login was granted this scope. */
  hasScope(scope: string): Promise<boolean>;
  /** `market` is sent with the app's token, and `from_token` with a user's. */
  get<S extends v.GenericSchema>(path: string, schema: S, market?: string): Promise<v.InferOutput<S>>;
}

function refusal(reply: Reply, path: string): UserError {
  const body = jsonOf(reply);
  const said = (v.is(ErrorSchema, body) ? (body.error.message ?? "") : reply.body.toString()).trim().slice(0, 200);
  if (reply.status === 400 || reply.status === 404)
    return new Refused(`Spotify does not know this id (${reply.status})`);
  if ([401, 403].includes(reply.status) && /^\/(me|playlists)\//.test(path))
    return Object.assign(new Refused(`Spotify does not show this list (${reply.status} ${said})`), { said });
  if (reply.status === 401) return new UserError("Spotify refuses a fresh access token (401); run login again");
  if (reply.status === 403)
    return new UserError(
      `Spotify forbids this app (403 ${said}); its owner needs Premium, and you must be one of its users`,
    );
  return new UserError(`Spotify answered ${reply.status}; try again later`);
}

export function connectApi(config: Config, language: string | undefined, warn: Warn): Api {
  const base = serviceUrl("api");
  const newAccess = tokenSource(config, warn);
  const limit = pLimit(CONCURRENCY);
  let access: Promise<Access> | undefined;
  let stopped: UserError | undefined;
  let resumeMs = 0;
  let failures = 0;

  async function ask(path: string, market: string | undefined): Promise<Reply> {
    for (let hasRefreshed = false, waits = 0; ; ) {
      while (!stopped && performance.now() < resumeMs) await Bun.sleep(resumeMs - performance.now());
      if (stopped) throw stopped;
      access ??= newAccess();
      const used = access;
      const { token, isUser } = await used;
      const headers = { Authorization: `Bearer ${token}`, ...(language && { "Accept-Language": language }) };
      const url = new URL(base + path);
      if (market && isUser === (market === "from_token")) url.searchParams.set("market", market);
      const reply = await send(url.href, { headers }, { takes429: true });
      if (reply.status === 401 && !hasRefreshed) {
        hasRefreshed = true;
        // Requests that were refused together share one refresh.
        if (access === used) access = undefined;
        continue;
      }
      if (reply.status !== 429) return reply;
      const delaySec = retryDelaySec(reply) ?? 1;
      const isSpent = reply.body.includes("QUOTA_EXCEEDED");
      if (isSpent || delaySec > MAX_WAIT_SEC || ++waits > MAX_WAITS) {
        const when = reply.headers.has("Retry-After")
          ? `after ${new Date(Date.now() + delaySec * 1000 + 60_000).toLocaleString("sv").slice(0, 16)}`
          : "tomorrow";
        stopped ??= new UserError(
          `${isSpent ? "the app's quota is spent" : "Spotify limits the rate of requests"}; come back ${when}`,
        );
      }
      resumeMs = Math.max(resumeMs, performance.now() + delaySec * 1000);
    }
  }

  return {
    hasScope: async (scope) => (await access)?.scopes.includes(scope) ?? false,
    get: (path, schema, market) =>
      limit(async () => {
        try {
          const reply = await ask(path, market);
          if (reply.status !== 200) throw refusal(reply, path);
          failures = 0;
          const result = v.safeParse(schema, jsonOf(reply));
          if (result.success) return result.output;
          throw new BadItem(`Spotify's reply is not as expected (at ${v.getDotPath(result.issues[0]) ?? "its top"})`);
        } catch (error) {
          if (!(error instanceof BadItem) && ++failures >= OUTAGE_FAILURES) stopped ??= new UserError(causeOf(error));
          throw error;
        }
      }),
  };
}
