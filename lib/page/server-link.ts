// The page's requests to slice review.

import type { View } from "./view.ts";

export interface ServerReply {
  message?: string;
  view?: View;
  isFault?: boolean;
}

const token = new URLSearchParams(location.search).get("token") ?? "";
let version = "";

/** The static file has no server, and so no actions. */
export const isServed = location.protocol !== "file:" && token !== "";

const addressOf = (path: string, query: Record<string, string> = {}): string =>
  `${path}?${new URLSearchParams({ ...query, token })}`;

export const coverAddress = (name: string): string => (isServed ? addressOf("/cover", { name }) : `.covers/${name}`);

/** The reply has a view only if that has changed. */
export async function ask(path: string, body?: object): Promise<ServerReply> {
  const restarted = "Open the new address that slice review prints.";
  try {
    const response = await fetch(addressOf(path, { version }), body && { method: "POST", body: JSON.stringify(body) });
    if (response.status === 403) return { message: `slice review was started again. ${restarted}`, isFault: true };
    const reply: ServerReply & { version?: string } = await response.json();
    version = reply.version ?? version;
    return { ...reply, isFault: !response.ok };
  } catch {
    return { message: `slice review does not answer here. If it was started again: ${restarted}`, isFault: true };
  }
}

/** Throws what to tell the user. */
export async function fetchSound(path: string, query: Record<string, string>): Promise<ArrayBuffer> {
  const response = await fetch(addressOf(path, query)).catch(() => undefined);
  if (response?.ok) return response.arrayBuffer();
  const reply: ServerReply | undefined = await response?.json().catch(() => undefined);
  throw new Error(`The sound cannot be had. ${reply?.message ?? "slice review does not answer."}`);
}

let silence: (() => void) | undefined;

/** Stops whatever sounds. `stop` is called when the next thing is to sound. */
export function takeTurn(stop?: () => void): void {
  silence?.();
  silence = stop;
}
