// One end of a track: its wave, which can be heard and zoomed, and its cut, which can be moved.

import type { JSX, RefObject } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { spanText } from "./neighbours.ts";
import { fetchSound, takeTurn } from "./server-link.ts";
import type { EditableCut } from "./view.ts";
import { drawWave } from "./wave.ts";
import { clockText } from "./whole-track.tsx";

const SPAN = { minFrames: 32, usualSec: 4, maxSec: 16 };
const HEAR_SEC = 3;
const DRAG_PIXELS = 4;
/** A key moves the cut by this share of the view. */
const KEY_SHARE = 1 / 400;
/** The shares of what is heard that lie before and after the cut. */
const REACHES = { Before: [1, 0], Across: [0.5, 0.5], After: [0, 1] };
type Reach = keyof typeof REACHES;

/** Returns whether the key was one of the editor's own. */
type Press = (key: string, isLarge: boolean) => boolean;
/** The editor that last had the focus. It stays that when a saved cut draws the track anew. */
export type Active = RefObject<{ itemKey: string; end: "start" | "end"; press: Press } | undefined>;

interface Props {
  end: "start" | "end";
  itemKey: string;
  cut: EditableCut;
  frame: number;
  onMove(frame: number): void;
  active: Active;
}

let context: AudioContext | undefined;

export function CutEditor({ end, itemKey, cut, frame, onMove, active }: Props): JSX.Element {
  const { rate, totalFrames } = cut;
  const [saved, neighbour] = end === "start" ? [cut.startFrame, cut.before] : [cut.endFrame, cut.after];
  const canvas = useRef<HTMLCanvasElement>(null);
  const [heard, setHeard] = useState<Reach>();
  const [, redraw] = useState({});
  // Keys can come faster than the page is drawn, so they work on these values.
  const { current: now } = useRef({
    frame,
    centre: saved,
    span: SPAN.usualSec * rate,
    animation: 0,
    /** Where the pointer went down, until it has moved far enough to be a drag. */
    downX: undefined as number | undefined,
    playing: undefined as (() => number) | undefined,
  });
  const loaded = useRef({ from: 0, to: 0, samples: Promise.resolve(new Float32Array(0) as Float32Array) });
  const [fault, setFault] = useState<string>();
  now.frame = frame;
  if (Math.abs(frame - now.centre) > now.span / 2) now.centre = frame;

  function stretch(): typeof loaded.current {
    const [reach, margin] = [now.span / 2 + HEAR_SEC * rate + 1, rate];
    const [from, to] = [Math.max(0, now.centre - reach), Math.min(totalFrames, now.centre + reach)];
    if (from < loaded.current.from || to > loaded.current.to) {
      const range = { from: Math.max(0, Math.floor(from - margin)), to: Math.min(totalFrames, Math.ceil(to + margin)) };
      const samples = fetchSound("/audio", { item: itemKey, from: `${range.from}`, to: `${range.to}` }).then(
        (bytes) => setFault(undefined) ?? new Float32Array(bytes),
        (error: Error) => setFault(error.message) ?? new Float32Array(0),
      );
      loaded.current = { ...range, samples };
    }
    return loaded.current;
  }

  async function draw(): Promise<void> {
    const { from, samples: loading } = stretch();
    const samples = await loading;
    if (!canvas.current || loading !== loaded.current.samples) return;
    drawWave(canvas.current, {
      ...{ samples, from, left: now.centre - now.span / 2, span: now.span, cutFrame: now.frame },
      isInside: (at) => at >= now.frame === (end === "start"),
      neighbour: neighbour && {
        frame: neighbour.frame,
        label: `${neighbour.title} ${end === "start" ? "ends" : "begins"}`,
      },
      playingFrame: now.playing?.(),
    });
    // Each render draws too, and must not start one more of these loops.
    cancelAnimationFrame(now.animation);
    if (now.playing) now.animation = requestAnimationFrame(draw);
  }

  function move(to: number): void {
    now.frame = Math.max(0, Math.min(totalFrames, Math.round(to)));
    onMove(now.frame);
  }

  function zoom(factor: number): void {
    now.centre = now.frame;
    now.span = Math.round(Math.max(SPAN.minFrames, Math.min(SPAN.maxSec * rate, now.span * factor)));
    redraw({});
  }

  async function hear(reach: Reach): Promise<void> {
    const [before, after] = REACHES[reach].map((share) => Math.round(share * HEAR_SEC * rate));
    const [first, last] = [Math.max(0, now.frame - before), Math.min(totalFrames, now.frame + after)];
    // What failed to load is asked for again.
    if (fault) loaded.current.to = 0;
    const { from, samples: loading } = stretch();
    const samples = await loading;
    takeTurn();
    if (heard === reach || last <= first || samples.length === 0) return;
    context ??= new AudioContext();
    const buffer = new AudioBuffer({ length: last - first, numberOfChannels: 2, sampleRate: rate });
    for (const channel of [0, 1])
      buffer.copyToChannel(
        Float32Array.from({ length: last - first }, (_, at) => samples[2 * (first - from + at) + channel]),
        channel,
      );
    const [source, clock, startSec] = [new AudioBufferSourceNode(context, { buffer }), context, context.currentTime];
    const playing = (): number => first + (clock.currentTime - startSec) * rate;
    source.connect(context.destination);
    source.onended = () => {
      if (now.playing !== playing) return;
      now.playing = undefined;
      setHeard(undefined);
    };
    source.start();
    takeTurn(() => source.stop());
    now.playing = playing;
    setHeard(reach);
  }

  const press = useRef<Press>(() => false);
  press.current = (key, isLarge) => {
    const stepFrames = Math.max(1, Math.round(now.span * KEY_SHARE)) * (isLarge ? 10 : 1);
    const action = {
      ArrowLeft: () => move(now.frame - stepFrames),
      ArrowRight: () => move(now.frame + stepFrames),
      "+": () => zoom(1 / 4),
      "=": () => zoom(1 / 4),
      "-": () => zoom(4),
      ",": () => hear("Before"),
      ".": () => hear("After"),
      " ": () => hear("Across"),
    }[key];
    action?.();
    return action !== undefined;
  };
  const activate = (): void => {
    active.current = { itemKey, end, press: (key, isLarge) => press.current(key, isLarge) };
  };

  useEffect(() => void draw());
  useLayoutEffect(() => {
    if (end === (active.current?.itemKey === itemKey ? active.current.end : "start")) activate();
    const [observer, scheme] = [new ResizeObserver(() => redraw({})), matchMedia("(prefers-color-scheme: dark)")];
    if (canvas.current) observer.observe(canvas.current);
    scheme.onchange = () => redraw({});
    return () => {
      observer.disconnect();
      takeTurn();
    };
  }, []);

  function drag(event: PointerEvent): void {
    const target = event.currentTarget as HTMLCanvasElement;
    if (event.type === "pointerdown" && event.button === 0) {
      target.setPointerCapture(event.pointerId);
      now.downX = event.clientX;
    }
    if (Math.abs(event.clientX - (now.downX ?? Number.NaN)) < DRAG_PIXELS) return;
    now.downX = undefined;
    const { left, width } = target.getBoundingClientRect();
    if (target.hasPointerCapture(event.pointerId))
      move(now.centre + Math.max(-0.5, Math.min(0.5, (event.clientX - left) / width - 0.5)) * now.span);
  }
  function wheel(event: WheelEvent): void {
    if (document.activeElement !== canvas.current || event.deltaY === 0) return;
    event.preventDefault();
    zoom(event.deltaY > 0 ? 1.5 : 1 / 1.5);
  }

  const seconds = Math.abs(frame - cut.startFrame) / rate;
  const moved =
    frame === saved ? "" : `, ${spanText(Math.abs(frame - saved), rate)} ${frame < saved ? "earlier" : "later"}`;
  const place = `${frame < cut.startFrame ? "−" : ""}${clockText(seconds)}.${String(Math.floor(1000 * (seconds % 1))).padStart(3, "0")}${moved}`;
  return (
    <div class={`cut-editor ${end}`} onFocusIn={activate}>
      <div class="bar">
        <strong>{end === "start" ? "Start" : "End"}</strong>
        <span class="facts place">{place}</span>
      </div>
      <canvas
        ref={canvas}
        tabIndex={0}
        role="slider"
        aria-label={`The cut at the ${end}`}
        aria-valuemin={0}
        aria-valuemax={totalFrames}
        aria-valuenow={frame}
        aria-valuetext={place}
        onPointerDown={drag}
        onPointerMove={drag}
        onWheel={wheel}
      />
      {fault && <p class="note failed">{fault}</p>}
      <div class="bar">
        <span class="actions">
          {(Object.keys(REACHES) as Reach[]).map((reach) => (
            <button
              type="button"
              key={reach}
              class={heard === reach ? "play playing" : "play"}
              onClick={() => hear(reach)}
            >
              {reach}
            </button>
          ))}
        </span>
        <span class="actions">
          <button type="button" aria-label="Zoom out" onClick={() => zoom(4)}>
            −
          </button>
          <span class="facts">{spanText(now.span, rate)}</span>
          <button type="button" aria-label="Zoom in" onClick={() => zoom(1 / 4)}>
            +
          </button>
        </span>
      </div>
    </div>
  );
}
