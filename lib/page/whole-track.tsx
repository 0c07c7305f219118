// A track's whole length: its wave, which plays from any place, and a mark at each doubt and each mend.

import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { fetchSound, takeTurn } from "./server-link.ts";
import type { EditableCut, Item } from "./view.ts";

const BARS = 600;
/** The wave is drawn from a copy at this rate. */
const DRAWING_RATE = 8000;
/** A mark is played from this long before it, until as long after. */
const AROUND_SEC = 2;
/** A cut that is being moved is loaded once it has stood still for this long. */
const SETTLE_MS = 300;

export const clockText = (seconds: number): string =>
  `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

async function load(query: Record<string, string>): Promise<{ url: string; seconds: number; path: string }> {
  const bytes = await fetchSound("/sound", query);
  const url = URL.createObjectURL(new Blob([bytes]));
  const decoded = await new OfflineAudioContext(2, 1, DRAWING_RATE).decodeAudioData(bytes).catch(() => {
    throw new Error("This browser cannot play the file, or the file is damaged.");
  });
  const channels = Array.from({ length: decoded.numberOfChannels }, (_, channel) => decoded.getChannelData(channel));
  const peakOf = (samples: Float32Array, bar: number): number =>
    samples
      .subarray((bar * samples.length) / BARS, ((bar + 1) * samples.length) / BARS)
      .reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);
  const peaks = Array.from({ length: BARS }, (_, bar) => Math.max(...channels.map((samples) => peakOf(samples, bar))));
  const sizes = peaks.map((peak) => 0.5 + 45 * Math.sqrt(peak / Math.max(1e-4, ...peaks)));
  return {
    url,
    seconds: decoded.duration,
    path: sizes.map((size, bar) => `M${bar} ${50 - size}h1v${2 * size}h-1z`).join(""),
  };
}

/** `moved` is the cut as the user has moved it, and not yet saved it. */
export function WholeTrack({ item, moved }: { item: Item; moved?: EditableCut }): JSX.Element {
  const shiftSec = moved && item.cut ? (item.cut.startFrame - moved.startFrame) / moved.rate : 0;
  const marks = item.marks.map((mark) => ({ ...mark, atSec: Math.max(0, mark.atSec + shiftSec) }));
  const query = { item: item.key, ...(moved && { from: `${moved.startFrame}`, to: `${moved.endFrame}` }) };
  const audio = useRef<HTMLAudioElement>(null);
  const untilSec = useRef(Number.POSITIVE_INFINITY);
  const [sound, setSound] = useState<Awaited<ReturnType<typeof load>>>();
  const [fault, setFault] = useState<string>();
  const [{ atSec, isPlaying }, setPlace] = useState({ atSec: 0, isPlaying: false });
  const [nextMark, setNextMark] = useState(0);

  /** Returns the function that drops what is still to come of this request. */
  function fetchIt(): () => void {
    let isWanted = true;
    setFault(undefined);
    setSound(undefined);
    function request(): void {
      load(query).then(
        (loaded) => isWanted && setSound(loaded),
        (error: Error) => isWanted && setFault(error.message),
      );
    }
    const timer = setTimeout(request, moved ? SETTLE_MS : 0);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }
  useLayoutEffect(fetchIt, [moved?.startFrame, moved?.endFrame]);
  useEffect(() => () => sound && URL.revokeObjectURL(sound.url), [sound]);

  function play(fromSec: number, toSec = Number.POSITIVE_INFINITY): void {
    const element = audio.current;
    if (!element) return;
    takeTurn(() => element.pause());
    [element.currentTime, untilSec.current] = [Math.max(0, fromSec), toSec];
    element.play().catch((error: Error) => error.name === "AbortError" || setFault(error.message));
  }
  function follow({ currentTarget: element }: { currentTarget: HTMLAudioElement }): void {
    if (element.currentTime > untilSec.current) element.pause();
    setPlace({ atSec: element.currentTime, isPlaying: !element.paused });
  }

  if (fault)
    return (
      <p class="note failed">
        {fault}{" "}
        <button type="button" onClick={fetchIt}>
          Try again
        </button>
      </p>
    );
  const { url, seconds = 1, path } = sound ?? {};
  const left = (sec: number): string => `${100 * Math.min(1, sec / seconds)}%`;
  return (
    <div class="whole">
      {/* biome-ignore lint/a11y/useMediaCaption: music has no captions */}
      <audio ref={audio} src={url} onTimeUpdate={follow} onPlay={follow} onPause={follow} />
      <div
        class="wave"
        onPointerUp={({ offsetX, currentTarget }) => sound && play((seconds * offsetX) / currentTarget.clientWidth)}
      >
        <svg viewBox={`0 0 ${BARS} 100`} preserveAspectRatio="none" role="img" aria-label="The whole track">
          <path d={path} />
        </svg>
        {sound &&
          marks.map((mark) => <span key={mark.atSec} class={`mark ${mark.kind}`} style={{ left: left(mark.atSec) }} />)}
        <span class="playhead" style={{ left: left(atSec) }} />
      </div>
      <div class="bar">
        <span class="actions">
          <button
            type="button"
            class={isPlaying ? "toggle sounding" : "toggle play"}
            disabled={!sound}
            onClick={() => (isPlaying ? audio.current?.pause() : play(atSec < seconds - 0.1 ? atSec : 0))}
          >
            {isPlaying ? "Pause" : "Play"}
          </button>
          {marks.map((mark, at) => (
            <button
              type="button"
              key={mark.atSec}
              class={`play to-mark ${mark.kind}${at === nextMark ? " next-mark" : ""}`}
              disabled={!sound}
              onClick={() => {
                play(mark.atSec - AROUND_SEC, mark.atSec + AROUND_SEC);
                setNextMark((at + 1) % marks.length);
              }}
            >
              {mark.kind === "mend" ? "Mend" : "Doubt"} at {clockText(Math.round(mark.atSec))}
            </button>
          ))}
        </span>
        <span class="facts">{sound ? `${clockText(atSec)} of ${clockText(Math.round(seconds))}` : "Loading…"}</span>
      </div>
    </div>
  );
}
