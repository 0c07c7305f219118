import { causeOf, UserError } from "./errors.ts";
import { formatBytes } from "./format.ts";

export class Unreachable extends UserError {}

const TIMEOUT_MS = 10_000;
/** The waits before each further try, after a server's error or a network fault. */
const RETRY_MS = [300, 1200];
/** A longer `Retry-After` is not waited for. */
export const MAX_WAIT_SEC = 30;
/** An album's reply, markets and all, is about 100 kB. */
const MAX_REPLY_BYTES = 4e6;

export interface Reply {
  status: number;
  headers: Headers;
  body: Buffer;
}

/** Plain http only where it cannot leave this machine. */
export function isSafeUrl(text: string): boolean {
  const url = URL.parse(text);
  return (
    url?.protocol === "https:" ||
    (url?.protocol === "http:" && /^(127(\.\d+){3}|\[::1\]|localhost)$/.test(url.hostname))
  );
}

async function sendOnce(url: string, init: RequestInit, maxBytes: number): Promise<Reply> {
  // A redirect is never followed unseen: it could carry a token to another host.
  const response = await fetch(url, { ...init, redirect: "manual", signal: AbortSignal.timeout(TIMEOUT_MS) });
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > maxBytes) throw new UserError(`the reply is over the limit of ${formatBytes(maxBytes)}`);
    chunks.push(chunk);
  }
  return { status: response.status, headers: response.headers, body: Buffer.concat(chunks) };
}

/** When the server says to ask again, in seconds or as a date. */
export function retryDelaySec({ headers }: Reply): number | undefined {
  const header = headers.get("Retry-After") ?? "";
  return (/^\d{1,8}$/.test(header) ? Number(header) : Math.max(0, Date.parse(header) - Date.now()) / 1000) || undefined;
}

/**
 * Tries again, a bounded number of times, after a network fault, a 5xx or a 429, and no sooner than `Retry-After` says.
 * A caller that paces all its requests by a 429 takes that itself.
 */
export async function send(
  url: string,
  init: RequestInit = {},
  { maxBytes = MAX_REPLY_BYTES, takes429 = false } = {},
): Promise<Reply> {
  for (let attempt = 0; ; attempt++) {
    const isLast = attempt === RETRY_MS.length;
    let delaySec = 0;
    try {
      const reply = await sendOnce(url, init, maxBytes);
      delaySec = retryDelaySec(reply) ?? 0;
      const isPassing = reply.status >= 500 || (reply.status === 429 && !takes429);
      if (!isPassing || isLast || delaySec > MAX_WAIT_SEC) return reply;
    } catch (error) {
      if (error instanceof UserError) throw error;
      if (isLast)
        throw new Unreachable(`${new URL(url).host} cannot be reached (${causeOf(error).replace(/\. .*|\.$/s, "")})`);
    }
    await Bun.sleep(Math.max(RETRY_MS[attempt], 1000 * delaySec));
  }
}

export function jsonOf({ body }: Reply): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}
