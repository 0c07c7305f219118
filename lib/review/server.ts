// Serves the review page on loopback, to the one who has its address.

import { randomBytes, timingSafeEqual } from "node:crypto";
import { existsSync, lstatSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import pLimit from "p-limit";
import * as v from "valibot";
import { REVIEW_FOLDER } from "../library/names.ts";
import { openWav } from "../recording/wav-header.ts";
import { readWav, withFloatScale } from "../recording/wav-reader.ts";
import { readDecisions } from "../report/decisions.ts";
import { html, trusted } from "../report/html.ts";
import { COVERS_FOLDER, librariesOf } from "../report/ledger.ts";
import { missingPath } from "../report/missing.ts";
import baseStyles from "../report/page.css" with { type: "text" };
import { onEndingSignal } from "../system/environment.ts";
import { causeOf, UserError } from "../system/errors.ts";
import { digest } from "../system/files.ts";
import { shellQuote } from "../system/format.ts";
import { log, print } from "../system/terminal.ts";
import { sniffImage } from "../track/image.ts";
import { decide, promoteAll, RequestSchema, undo } from "./actions.ts";
import { cutEditor } from "./cut-editor.ts";
import { gatherItems, type ReviewState } from "./items.ts";
import ownStyles from "./page.css" with { type: "text" };
import { runReview } from "./page-script.ts";

/** The page asks for the sound around one cut at a time. */
const MAX_AUDIO_SEC = 60;
const SCRIPT = `(${runReview})(${cutEditor})`;
const HEADERS = {
  "Content-Security-Policy": `default-src 'none'; connect-src 'self'; img-src 'self' data:; style-src 'unsafe-inline'; script-src 'sha256-${new Bun.CryptoHasher("sha256").update(SCRIPT).digest("base64")}'; frame-ancestors 'none'`,
  "Referrer-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
  "Cross-Origin-Resource-Policy": "same-origin",
  "Cache-Control": "no-store",
};
const PAGE = html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Review</title><link rel="icon" href="data:,"><style>${trusted(baseStyles + ownStyles)}</style></head>
<body><main><header><div><h1>Review</h1><p id="verdict"></p></div>
<div class="actions"><button id="undo">Undo</button><button id="promote" class="primary"></button></div></header><div id="lists"></div></main>
<footer><output role="status"></output><span class="keys"><span><kbd>↑</kbd><kbd>↓</kbd> track</span><span><kbd>[</kbd><kbd>]</kbd> start, end</span>
<span><kbd>←</kbd><kbd>→</kbd> move</span><span><kbd>+</kbd><kbd>−</kbd> zoom</span><span><kbd>,</kbd><kbd>.</kbd><kbd>Space</kbd> hear before, after, across</span>
<span><kbd>A</kbd> accept</span><span><kbd>R</kbd> reject</span><span><kbd>U</kbd> undo</span></span></footer>
<script>${trusted(SCRIPT)}</script></body></html>`;

export interface ReviewOptions {
  output: string;
  library?: string;
  port: number;
  opensBrowser: boolean;
}

function stateOf({ output, library }: ReviewOptions): ReviewState {
  const { reviewed, missing, ledger } = gatherItems(output);
  const [last] = readDecisions(output).at(-1) ?? [];
  return {
    items: reviewed.map(({ item }) => item),
    missing,
    missingFile: existsSync(missingPath(output)) ? shellQuote(resolve(missingPath(output))) : undefined,
    undo: last && `${last.verdict === "rejected" ? "rejecting" : "saving"} ${last.title}`,
    library: library ?? librariesOf(ledger)[0],
  };
}

/** Float32 stereo, from the recording itself. */
function audioOf(output: string, query: URLSearchParams): Response {
  const found = gatherItems(output).reviewed.find(({ item }) => item.id === query.get("item"));
  const [from, to] = ["from", "to"].map((name) => Number(query.get(name) ?? Number.NaN));
  const isInRange =
    found &&
    [from, to].every(Number.isSafeInteger) &&
    from >= 0 &&
    from < to &&
    to <= Math.min(found.item.totalFrames, from + MAX_AUDIO_SEC * found.item.rate);
  if (!isInRange) throw new UserError("There is no such stretch of a recording.");
  const wav = withFloatScale(openWav(found.wavPath));
  using reader = readWav(wav);
  const stereo = new Float32Array(2 * (to - from));
  for (const { samples, startFrame } of reader.blocks(from, to))
    for (let index = 0; index < (2 * samples.length) / wav.channels; index++)
      stereo[2 * (startFrame - from) + index] =
        Math.max(-1, Math.min(1, samples[wav.channels === 2 ? index : index >> 1])) || 0;
  return new Response(stereo, { headers: { "Content-Type": "application/octet-stream" } });
}

function coverOf(output: string, name: string | null): Response {
  const path = join(output, REVIEW_FOLDER, COVERS_FOLDER, name ?? "");
  const image =
    /^\w+\.\w+$/.test(name ?? "") && lstatSync(path, { throwIfNoEntry: false })?.isFile()
      ? sniffImage(readFileSync(path))
      : undefined;
  return image
    ? new Response(Buffer.from(image.bytes), { headers: { "Content-Type": image.mime } })
    : new Response("Not found.", { status: 404 });
}

async function act(options: ReviewOptions, path: string, request: Request): Promise<string | undefined> {
  const { output } = options;
  if (path === "/undo") return undo(output);
  if (path === "/decide") {
    const { success, output: wanted } = v.safeParse(RequestSchema, await request.json().catch(() => undefined));
    if (!success) throw new UserError("That is not a decision.");
    return decide(output, wanted);
  }
  if (path !== "/promote") return undefined;
  const { library } = stateOf(options);
  if (!library) throw new UserError("No library is known. Start slice review with -c.");
  return promoteAll(output, library);
}

function openBrowser(url: string): void {
  const opener = Bun.which(process.env.BROWSER || "xdg-open") ?? Bun.which("xdg-open");
  if (opener) Bun.spawn([opener, url], { stdio: ["ignore", "ignore", "ignore"], detached: true }).unref();
}

/** Serves until it is interrupted, and resolves to the exit code. */
export async function review(options: ReviewOptions): Promise<number> {
  const { output } = options;
  if (!existsSync(join(output, REVIEW_FOLDER)))
    throw new UserError(`Nothing has been sliced into ${output}. Run slice first, or name its output folder with -o.`);
  stateOf(options);
  const token = randomBytes(24).toString("base64url");
  const oneAtATime = pLimit(1);

  async function answer(request: Request, host: string): Promise<Response> {
    const isForeign =
      request.headers.get("Host") !== host || ![null, `http://${host}`].includes(request.headers.get("Origin"));
    const { pathname, searchParams } = new URL(isForeign ? "/" : request.url, `http://${host}`);
    if (isForeign || !timingSafeEqual(Buffer.from(digest(searchParams.get("token") ?? "")), Buffer.from(digest(token))))
      return new Response("Open the address that slice review printed.", { status: 403 });
    const message = request.method === "POST" ? await oneAtATime(() => act(options, pathname, request)) : undefined;
    if (message !== undefined) return Response.json({ message, state: stateOf(options) });
    const route = request.method === "GET" ? pathname : "";
    if (route === "/")
      return new Response([...PAGE.pieces()].join(""), { headers: { "Content-Type": "text/html; charset=utf-8" } });
    if (route === "/state") return Response.json({ state: stateOf(options) });
    if (route === "/audio") return audioOf(output, searchParams);
    return coverOf(output, route === "/cover" ? searchParams.get("name") : null);
  }

  let server: Bun.Server<undefined>;
  try {
    server = Bun.serve({
      hostname: "127.0.0.1",
      port: options.port,
      idleTimeout: 0,
      maxRequestBodySize: 4096,
      async fetch(request, { port }) {
        const response = await answer(request, `127.0.0.1:${port}`).catch((error) =>
          Response.json({ message: causeOf(error) }, { status: 400 }),
        );
        for (const [name, value] of Object.entries(HEADERS)) response.headers.set(name, value);
        return response;
      },
    });
  } catch (error) {
    throw new UserError(`Cannot listen on port ${options.port}: ${causeOf(error)}. Choose another with --port.`);
  }
  const url = `http://127.0.0.1:${server.port}/?token=${token}`;
  print(url);
  log.info("The review page is at that address until you press Ctrl-C.");
  if (options.opensBrowser) openBrowser(url);
  await new Promise(onEndingSignal);
  // A decision that is under way is finished.
  await oneAtATime(() => server.stop(true));
  return 0;
}
