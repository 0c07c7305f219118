// Serves the review page on loopback, to the one who has its address.

import { randomBytes, timingSafeEqual } from "node:crypto";
import { existsSync, lstatSync, readFileSync } from "node:fs";
import { join } from "node:path";
import pLimit from "p-limit";
import { COVERS_FOLDER, REVIEW_FOLDER } from "../../library/names.ts";
import { type Mirror, openMirror } from "../../mirror/mirror.ts";
import type { Places } from "../../mirror/places.ts";
import { PAGE_POLICY, pageOf } from "../../mirror/status/page.ts";
import { viewOf } from "../../mirror/status/view.ts";
import { ledgerPath, openLedger } from "../../mirror/stored/ledger-file.ts";
import type { View } from "../../page/view.ts";
import { writeOwn } from "../../system/discard.ts";
import { onEndingSignal } from "../../system/environment.ts";
import { causeOf, orNothing, UserError } from "../../system/errors.ts";
import { digest, realPath, stampOfFile } from "../../system/files.ts";
import { log, print, showStatus } from "../../system/terminal.ts";
import { sniffImage } from "../../track/image.ts";
import { DEFAULT_JOBS } from "../write/options.ts";
import { startWorkers } from "../write/output-folder.ts";
import { act, finishDecision, type Reviewing } from "./actions.ts";
import { stretchOf, wholeOf } from "./sounds.ts";

/** The disk is read again when this many times as long has passed as the last reading took. */
const REST_FACTOR = 5;
const HEADERS = {
  "Content-Security-Policy": `${PAGE_POLICY}; frame-ancestors 'none'`,
  "Referrer-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
  "Cross-Origin-Resource-Policy": "same-origin",
  "Cache-Control": "no-store",
};

interface Seen {
  mirror: Mirror;
  view: View;
  version: string;
  /** Until then it serves without another look at the disk. */
  freshUntilMs: number;
  /** Each command that changes the mirror ends by writing the ledger. */
  ledgerStamp: string | undefined;
}

/** Also keeps the static page true, as the files can change without any command of ours. */
async function look({ places, pool }: Reviewing): Promise<Seen> {
  const [startMs, ledgerStamp] = [performance.now(), stampOfFile(ledgerPath(places.output))];
  const mirror = await openMirror(places, { pool, warn: log.debug, mayBeUnknown: true });
  const view = viewOf(mirror);
  showStatus("");
  orNothing(() => writeOwn(join(places.output, REVIEW_FOLDER, "index.html"), pageOf(view)));
  const freshUntilMs = performance.now() + REST_FACTOR * (performance.now() - startMs);
  return { mirror, view, version: digest(JSON.stringify(view)), freshUntilMs, ledgerStamp };
}

function coverOf(output: string, name: string | null): Response {
  const path = join(output, COVERS_FOLDER, name ?? "");
  const image =
    /^\w+\.\w+$/.test(name ?? "") && lstatSync(path, { throwIfNoEntry: false })?.isFile()
      ? sniffImage(readFileSync(path))
      : undefined;
  return image
    ? new Response(Buffer.from(image.bytes), { headers: { "Content-Type": image.mime } })
    : new Response("Not found.", { status: 404 });
}

function openBrowser(url: string): void {
  const opener = Bun.which(process.env.BROWSER || "xdg-open") ?? Bun.which("xdg-open");
  if (opener) Bun.spawn([opener, url], { stdio: ["ignore", "ignore", "ignore"], detached: true }).unref();
}

/** Serves until it is interrupted, and resolves to the exit code. */
export async function review(given: Places, wantedPort: number, opensBrowser: boolean): Promise<number> {
  const { output } = given;
  // -c names the library to promote to. The tracks in those of the last slice are had all the same.
  const named = given.libraries.map(realPath);
  const earlier = openLedger(output, log.warn).places.content?.filter(
    (root) => existsSync(root) && !named.includes(realPath(root)),
  );
  const places = named.length > 0 ? { ...given, libraries: [...given.libraries, ...(earlier ?? [])] } : given;
  const desk = { places, pool: startWorkers(DEFAULT_JOBS) };
  const first = await openMirror(places, { ...desk, warn: log.debug, asksForLists: true, mayBeUnknown: true });
  if (first.lists.length + first.sources.length === 0 && !existsSync(join(output, REVIEW_FOLDER)))
    throw new UserError(`Nothing has been sliced into ${output}. Run slice first, or name its output folder with -o.`);
  await finishDecision(desk, first);
  let seen = await look(desk);
  const token = randomBytes(24).toString("base64url");
  const oneAtATime = pLimit(1);

  async function answer(request: Request, host: string): Promise<Response> {
    const isForeign =
      request.headers.get("Host") !== host || ![null, `http://${host}`].includes(request.headers.get("Origin"));
    const { pathname, searchParams } = new URL(isForeign ? "/" : request.url, `http://${host}`);
    if (isForeign || !timingSafeEqual(Buffer.from(digest(searchParams.get("token") ?? "")), Buffer.from(digest(token))))
      return new Response("Open the address that slice review printed.", { status: 403 });
    if (request.method === "POST" && (pathname === "/decide" || pathname === "/undo" || pathname === "/promote")) {
      const body = await request.json().catch(() => undefined);
      return oneAtATime(async () => {
        const [message, status] = await act(pathname, body, desk).then(
          (said) => [said, 200] as const,
          (error) => [causeOf(error), 400] as const,
        );
        seen = await look(desk);
        return Response.json({ message, view: seen.view, version: seen.version }, { status });
      });
    }
    const route = request.method === "GET" ? pathname : "";
    if (route === "/audio") return new Response(stretchOf(seen.mirror, searchParams));
    if (route === "/sound") return new Response(wholeOf(seen.mirror, searchParams));
    if (route !== "/" && route !== "/view")
      return coverOf(output, route === "/cover" ? searchParams.get("name") : null);
    await oneAtATime(async () => {
      if (performance.now() > seen.freshUntilMs || stampOfFile(ledgerPath(output)) !== seen.ledgerStamp)
        seen = await look(desk);
    });
    const { view, version } = seen;
    if (route === "/") return new Response(pageOf(view), { headers: { "Content-Type": "text/html; charset=utf-8" } });
    return Response.json(version === searchParams.get("version") ? {} : { view, version });
  }

  let server: Bun.Server<undefined>;
  try {
    server = Bun.serve({
      hostname: "127.0.0.1",
      port: wantedPort,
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
    throw new UserError(`Cannot listen on port ${wantedPort}: ${causeOf(error)}. Choose another with --port.`);
  }
  const url = `http://127.0.0.1:${server.port}/?token=${token}`;
  print(url);
  log.info("The review page is at that address until you press Ctrl-C.");
  if (opensBrowser) openBrowser(url);
  await new Promise(onEndingSignal);
  // A decision that is under way is finished.
  await oneAtATime(() => server.stop(true));
  return 0;
}
