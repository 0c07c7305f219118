// The authorisation code flow: with the secret if there is one, else with PKCE.
import { createHash, randomBytes } from "node:crypto";
import { createInterface } from "node:readline";
import { type Config, serviceUrl, storeRefreshToken } from "../spotify/config.ts";
import { SCOPES } from "../spotify/lists.ts";
import { DeadGrant, requestToken } from "../spotify/tokens.ts";
import { causeOf, errorCode, UsageError, UserError } from "../system/errors.ts";
import { formatClock } from "../system/format.ts";
import { log, print } from "../system/terminal.ts";

export const redirectFor = (port: number): string => `http://127.0.0.1:${port}/`;

function page(status: number, text: string): Response {
  return new Response(`${text}\n`, {
    status,
    headers: { "Content-Type": "text/plain; charset=utf-8", "X-Content-Type-Options": "nosniff", Connection: "close" },
  });
}

function listen(config: Config, fetch: (request: Request) => Promise<Response>): Bun.Server<undefined> {
  try {
    return Bun.serve({
      hostname: "127.0.0.1",
      port: config.loginServerPort,
      development: false,
      reusePort: false,
      idleTimeout: 60,
      fetch,
    });
  } catch (error) {
    const cause = errorCode(error) === "EADDRINUSE" ? "the port is in use" : causeOf(error);
    throw new UserError(
      `Cannot listen on 127.0.0.1:${config.loginServerPort}: ${cause}. Free it, or change loginServerPort in ${config.path} and the app's redirect URI.`,
    );
  }
}

export async function authorise(config: Config, timeoutSec: number, givenRedirect: string | undefined): Promise<void> {
  const usual = redirectFor(config.loginServerPort);
  const redirect_uri = givenRedirect ?? usual;
  if (![usual, usual.slice(0, -1)].includes(redirect_uri))
    throw new UsageError(`--redirect-uri must be ${usual}, with or without its last slash.`);
  const state = randomBytes(24).toString("base64url");
  const verifier = config.spotifyClientSecret ? undefined : randomBytes(48).toString("base64url");
  const challenge = verifier && {
    code_challenge_method: "S256",
    code_challenge: createHash("sha256").update(verifier).digest("base64url"),
  };
  const query = new URLSearchParams({
    client_id: config.spotifyClientId,
    response_type: "code",
    scope: SCOPES.join(" "),
    redirect_uri,
    state,
    ...challenge,
  });
  const address = `${serviceUrl("accounts")}/authorize?${query}`;

  async function exchange(answer: URLSearchParams): Promise<void> {
    const [code, refusal] = [answer.get("code"), answer.get("error")];
    if (!code)
      throw new UserError(
        refusal === "access_denied"
          ? "Consent was refused. Run login again and choose Agree."
          : `Spotify refused the login (${refusal}). Run login again.`,
      );
    const grant = await requestToken(config, {
      grant_type: "authorization_code",
      code,
      redirect_uri,
      ...(verifier && { code_verifier: verifier }),
    }).catch((error) => {
      throw new UserError(
        `The login failed: ${error instanceof DeadGrant ? "Spotify refused the code; run login again" : causeOf(error)}.`,
      );
    });
    if (!grant.refresh_token) throw new UserError("Spotify sent no refresh token. Run login again.");
    storeRefreshToken(config.path, grant.refresh_token);
  }

  const ended = Promise.withResolvers<void>();
  let finishing: Promise<void> | undefined;
  /** Undefined for an address that is no answer to this login. */
  function take(url: string): Promise<void> | undefined {
    const answer = URL.parse(url, usual)?.searchParams;
    if (answer?.get("state") !== state || !(answer.has("code") || answer.has("error"))) return undefined;
    finishing ??= exchange(answer);
    ended.resolve(finishing);
    return finishing;
  }

  const server = listen(config, async (request) => {
    if (new URL(request.url).pathname !== "/") return page(404, "Not found.");
    const taken = take(request.url);
    if (taken)
      return taken.then(
        () => page(200, "Logged in. You can close this tab."),
        (error) => page(400, causeOf(error)),
      );
    log.warn("Ignored a request whose state is not this login's. Still waiting.");
    return page(
      400,
      "This is not the answer to the login that is waiting (wrong state). Open the address that login printed.",
    );
  });
  const pasted = createInterface({ input: process.stdin, terminal: false }).on("line", (line) => {
    if (line.trim() && !take(line.trim()))
      log.warn("That is not the address that this login was redirected to. Still waiting.");
  });
  const timer = setTimeout(
    () =>
      ended.reject(
        new UserError(
          `Nobody came back within ${formatClock(timeoutSec)}. Check that the app's redirect URI is exactly ${redirect_uri} and run login again.`,
        ),
      ),
    timeoutSec * 1000,
  );

  log.info("Open this address in a browser:");
  print(address);
  log.info(`The app's redirect URI must be exactly ${redirect_uri}`);
  if (!givenRedirect)
    log.info(`If it is registered without the last slash, run: login --redirect-uri ${usual.slice(0, -1)}`);
  log.info("If the browser is on another machine, its last page will not load: paste that page's address here.");
  try {
    await ended.promise;
  } finally {
    clearTimeout(timer);
    pasted.close();
    // The browser gets its answer first; one that holds a spare connection open is not waited for.
    await Promise.race([server.stop(), Bun.sleep(500)]);
  }
  print(`Logged in. The refresh token is stored in ${config.path}.`);
}
