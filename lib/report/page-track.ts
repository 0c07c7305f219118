// The page's card for one file.
import { formatClock } from "../system/format.ts";
import { type Html, html } from "./html.ts";
import { type Card, COVERS_FOLDER } from "./ledger.ts";
import { WAVE_POINTS, WAVE_RADIUS_MS, WAVE_RANGE_DB, wavePath } from "./waveform.ts";
import { audioText } from "./wording.ts";

const AUDIBLE_LINE_DB = 60;

const sourceOf = (name: string): string => `../${name.toWellFormed().split("/").map(encodeURIComponent).join("/")}`;

export const anchorOf = (startUnixSec: number, startSec: number): string => `at-${Math.round(startUnixSec + startSec)}`;

function playButton(end: "start" | "end"): Html {
  return html`<button class="play" data-end="${end}">${end === "start" ? "First" : "Last"} seconds</button>`;
}

function edge(end: "start" | "end", wave: string): Html {
  return html`<div class="edge ${end}">
<div class="wave" role="slider" tabindex="0" aria-label="Move the cut at the ${end}" aria-valuenow="0" aria-valuemin="${-WAVE_RADIUS_MS}" aria-valuemax="${WAVE_RADIUS_MS}">
<svg viewBox="0 0 ${WAVE_POINTS} ${WAVE_RANGE_DB}" preserveAspectRatio="none" aria-hidden="true"><path d="${wavePath(wave)}"/><line x2="${WAVE_POINTS}" y1="${AUDIBLE_LINE_DB}" y2="${AUDIBLE_LINE_DB}"/></svg>
<span class="outside"></span><span class="cut"></span><span class="scale">−${AUDIBLE_LINE_DB} dB</span></div>
${playButton(end)}</div>`;
}

export const isDoubtful = ({ entry }: Card): boolean => entry.outcome === "uncertain" || entry.warnings.length > 0;

export function trackCard(card: Card): Html {
  const { entry, cover } = card;
  const notes = [
    ...(entry.outcome === "uncertain" ? [`Uncertain: ${entry.reason} Accept or reject it in slice review.`] : []),
    ...entry.warnings,
  ];
  return html`<article class="track ${isDoubtful(card) && "doubtful"}" id="${anchorOf(card.startUnixSec, entry.startSec)}" tabindex="-1" data-source="${sourceOf(card.name)}" data-margin="${card.marginSec}" data-recut="${JSON.stringify(card.recut)}">
${cover ? html`<img class="cover" src="${COVERS_FOLDER}/${cover}" alt="" loading="lazy">` : html`<div class="cover"></div>`}
<div class="about"><h3>${entry.title}</h3><p>${[entry.artists.join(", "), entry.album].filter(Boolean).join(" · ")}</p>
<p class="facts">${formatClock(entry.endSec - entry.startSec)}, ${audioText(entry)}</p></div>
${edge("start", card.waves[0])}${edge("end", card.waves[1])}
${notes.map((note) => html`<p class="note">${note}</p>`)}
<div class="command" hidden><code></code><button class="copy">Copy</button><button class="reset">Reset</button></div>
</article>`;
}

/** For a file that no run of ours wrote here. */
export function plainCard(name: string): Html {
  return html`<article class="track" tabindex="-1" data-source="${sourceOf(name)}"><div class="cover"></div>
<div class="about"><h3>${name.split("/").at(-1)}</h3><p>${name}</p><p class="facts">Not cut here under this name, so there are no waveforms.</p></div>
<div class="edge start">${playButton("start")}</div><div class="edge end">${playButton("end")}</div></article>`;
}
