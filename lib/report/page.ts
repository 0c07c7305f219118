// The review page: one file that needs no network.
import { formatClock, plural, shellQuote } from "../system/format.ts";
import { countOutcomes, type Entry, labelOf, OUTCOMES, type RecordingReport } from "../track/outcome.ts";
import { type Html, html, trusted } from "./html.ts";
import type { Card } from "./ledger.ts";
import styles from "./page.css" with { type: "text" };
import { runPage } from "./page-script.ts";
import { anchorOf, isDoubtful, plainCard, trackCard } from "./page-track.ts";
import { levelText } from "./wording.ts";

export interface PageContent {
  cards: Card[];
  otherFiles: string[];
  recordings: RecordingReport[];
  warnings: string[];
}

type LeftOut = Extract<Entry, { remedy: string }> & { anchor: string };

const TICKS = [0, 0.25, 0.5, 0.75, 1];

function timeline(recording: RecordingReport): Html {
  const { durationSec, startUnixSec } = recording;
  const percent = (seconds: number): string => ((100 * seconds) / (durationSec || 1)).toFixed(3);
  const block = (entry: Entry): Html =>
    html`<a class="${entry.outcome}" tabindex="-1" href="#${anchorOf(startUnixSec, entry.startSec)}" style="left:${percent(entry.startSec)}%;width:${percent(entry.endSec - entry.startSec)}%" title="${formatClock(entry.startSec)} ${labelOf(entry)}: ${entry.outcome}"></a>`;
  return html`<section class="night"><p><strong>${new Date(startUnixSec * 1000).toLocaleString("sv").slice(0, 16)}</strong> ${formatClock(durationSec)} recorded, ${levelText(recording)}</p>
<div class="timeline">${recording.tracks.map(block)}</div>
<div class="ticks">${TICKS.map((share) => html`<span>${formatClock(share * durationSec)}</span>`)}</div></section>`;
}

function leftOutOf(recordings: RecordingReport[]): LeftOut[] {
  return recordings.flatMap(({ tracks, startUnixSec }) =>
    tracks.flatMap((entry) =>
      "remedy" in entry && entry.missing ? [{ ...entry, anchor: anchorOf(startUnixSec, entry.startSec) }] : [],
    ),
  );
}

function leftOutSection(entries: LeftOut[]): Html {
  const links = [...new Set(entries.flatMap(({ link }) => link ?? []))];
  const row = (entry: LeftOut): Html =>
    html`<li ${!("path" in entry) && html`id="${entry.anchor}"`}><span class="pill ${entry.outcome}">${entry.outcome}</span><div><h3>${labelOf(entry)}</h3><p>${entry.reason} <em>${entry.remedy}</em></p></div><span class="facts">${formatClock(entry.startSec)}</span></li>`;
  return html`<section id="left-out"><header><h2>Left out <small>${entries.length}</small></h2>
${links.length > 0 && html`<button class="copy" data-text="${links.join("\n")}">Copy ${plural(links.length, "Spotify link")}</button>`}</header>
<ul>${entries.map(row)}</ul></section>`;
}

function cardSection(title: string, cards: Card[], otherFiles: string[] = []): Html | false {
  const count = cards.length + otherFiles.length;
  return (
    count > 0 &&
    html`<section><header><h2>${title} <small>${count}</small></h2></header>${cards.values().map(trackCard)}${otherFiles.map(plainCard)}</section>`
  );
}

export function renderPage({ cards, otherFiles, recordings, warnings }: PageContent): Iterable<string> {
  const counts = countOutcomes(recordings.flatMap(({ tracks }) => tracks));
  const rank = (card: Card): number => (card.entry.outcome === "uncertain" ? 0 : 1);
  const ordered = cards.toSorted(
    (a, b) => rank(a) - rank(b) || b.startUnixSec - a.startUnixSec || a.entry.startSec - b.entry.startSec,
  );
  const leftOut = leftOutOf(recordings);
  const script = `(${runPage})(${shellQuote})`;
  const scriptHash = new Bun.CryptoHasher("sha256").update(script).digest("base64");
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src 'self' file:; media-src 'self' file:; style-src 'unsafe-inline'; script-src 'sha256-${scriptHash}'">
<title>Review: ${plural(cards.length + otherFiles.length, "track")}</title><style>${trusted(styles)}</style></head>
<body><main><header><h1>Review</h1>
<ul class="counts">${OUTCOMES.map((outcome) => (counts[outcome] > 0 || outcome === "written") && html`<li class="pill ${outcome}"><strong>${counts[outcome]}</strong> ${outcome === "exists" ? "already there" : outcome}</li>`)}</ul></header>
${recordings.map(timeline)}
${warnings.map((warning) => html`<p class="note">${warning}</p>`)}
${cardSection("Listen to these first", ordered.filter(isDoubtful))}
${leftOut.length > 0 && leftOutSection(leftOut)}
${cardSection(
  "Tracks",
  ordered.filter((card) => !isDoubtful(card)),
  otherFiles,
)}
</main><footer><span><kbd>↓</kbd><kbd>↑</kbd> next, previous track</span><span><kbd>←</kbd><kbd>→</kbd> first, last seconds</span><span><kbd>Space</kbd> stop, again</span><span>Drag a cut to move it</span><output role="status"></output></footer>
<audio></audio><script>${trusted(script)}</script></body></html>
`.pieces();
}
