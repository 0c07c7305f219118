import type { Item } from "./items.ts";

export interface CutEditor {
  element: HTMLElement;
  canvas: HTMLCanvasElement;
  frame(): number;
  /** Returns whether the key was one of its own. */
  press(key: string, isLarge: boolean): boolean;
  reset(): void;
  stop(): void;
}

export interface CutEditorSetup {
  end: "start" | "end";
  item: Item;
  context(): AudioContext;
  load(from: number, to: number): Promise<Float32Array>;
  onMove(): void;
  onPlay(): void;
}

/** Runs in the browser. Its source is put in the page as it stands, so it may use nothing from outside. */
export function cutEditor({ end, item, context, load, onMove, onPlay }: CutEditorSetup): CutEditor {
  const { rate, totalFrames } = item;
  const SPAN = { min: 32, usual: 4 * rate, max: 16 * rate };
  const HEAR_FRAMES = 3 * rate;
  /** A key moves the cut by this share of the view. */
  const KEY_SHARE = 1 / 400;
  /** From here in, the wave is drawn sample by sample, and no longer as a level in dB. */
  const SAMPLES_SPAN = 2048;
  const RANGE_DB = 90;
  const saved = end === "start" ? item.startFrame : item.endFrame;
  let [frame, centre, span] = [saved, saved, SPAN.usual];
  let loaded = { from: 0, to: 0, samples: Promise.resolve(new Float32Array(0) as Float32Array) };
  let playing: { source: AudioBufferSourceNode; from: number; startSec: number; button: HTMLElement } | undefined;

  const make = <K extends keyof HTMLElementTagNameMap>(
    tag: K,
    fields: object,
    ...children: Node[]
  ): HTMLElementTagNameMap[K] => {
    const made = Object.assign(document.createElement(tag), fields);
    made.append(...children);
    return made;
  };
  const button = (textContent: string, ariaLabel: string, onclick: () => void): HTMLElement =>
    make("button", { textContent, ariaLabel, title: ariaLabel, onclick });
  const canvas = make("canvas", {
    tabIndex: 0,
    role: "slider",
    ariaLabel: `The cut at the ${end}`,
    ariaValueMin: "0",
    ariaValueMax: `${totalFrames}`,
  });
  const [place, scale] = [make("span", { className: "facts place" }), make("span", { className: "facts" })];
  const hearing = {
    before: button("Before", `Hear up to the ${end}`, () => hear("before")),
    across: button("Across", `Hear across the ${end}`, () => hear("across")),
    after: button("After", `Hear from the ${end} on`, () => hear("after")),
  };
  for (const one of Object.values(hearing)) one.className = "play";
  const zooming = [button("−", "Zoom out", () => zoom(4)), scale, button("+", "Zoom in", () => zoom(1 / 4))];
  const element = make(
    "div",
    { className: `cut-editor ${end}` },
    make("div", { className: "bar" }, make("strong", { textContent: end === "start" ? "Start" : "End" }), place),
    canvas,
    make(
      "div",
      { className: "bar" },
      make("span", { className: "actions" }, ...Object.values(hearing)),
      make("span", { className: "actions" }, ...zooming),
    ),
  );

  function stretch(from: number, to: number): typeof loaded {
    if (Math.max(0, from) < loaded.from || Math.min(totalFrames, to) > loaded.to) {
      const range = [Math.max(0, Math.floor(from) - HEAR_FRAMES), Math.min(totalFrames, Math.ceil(to) + HEAR_FRAMES)];
      loaded = { from: range[0], to: range[1], samples: load(range[0], range[1]) };
    }
    return loaded;
  }

  const spanText = (frames: number): string =>
    frames < 100
      ? `${frames} sample${frames === 1 ? "" : "s"}`
      : frames < rate
        ? `${((1000 * frames) / rate).toFixed(frames < rate / 10 ? 1 : 0)} ms`
        : `${Number((frames / rate).toFixed(2))} s`;

  function label(): void {
    const seconds = frame / rate;
    const moved =
      frame === saved ? "" : `, ${spanText(Math.abs(frame - saved))} ${frame < saved ? "earlier" : "later"}`;
    place.textContent =
      canvas.ariaValueText = `${Math.floor(seconds / 60)}:${(seconds % 60).toFixed(3).padStart(6, "0")}${moved}`;
    canvas.ariaValueNow = `${frame}`;
    scale.textContent = spanText(span);
  }

  async function draw(): Promise<void> {
    label();
    const { from, samples: loading } = stretch(centre - span / 2 - 1, centre + span / 2 + 1);
    const samples = await loading;
    const pen = canvas.getContext("2d");
    if (!pen || loading !== loaded.samples || canvas.clientWidth === 0) return;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    pen.scale(devicePixelRatio, devicePixelRatio);
    const { color, borderTopColor: muted, caretColor: ink } = getComputedStyle(canvas);
    const left = centre - span / 2;
    const xOf = (at: number): number => ((at - left) / span) * width;
    const colourAt = (at: number): string => (at >= frame === (end === "start") ? color : muted);
    const peakOf = (first: number, last: number): number => {
      let peak = 0;
      for (
        let index = Math.max(0, 2 * Math.floor(first - from));
        index < 2 * (last - from) && index < samples.length;
        index++
      )
        peak = Math.max(peak, Math.abs(samples[index]));
      return peak;
    };
    if (span > SAMPLES_SPAN) {
      for (let x = 0; x < width; x++) {
        const at = left + (x * span) / width;
        const size = Math.max(1, height * (1 + (20 * Math.log10(peakOf(at, at + span / width))) / RANGE_DB));
        pen.fillStyle = colourAt(at);
        pen.fillRect(x, (height - size) / 2, 1, size);
      }
    } else {
      const [peak, step] = [Math.max(1e-4, peakOf(left, left + span)), width / span];
      for (let at = Math.floor(left); at < left + span; at++) {
        const size =
          (-0.45 * height * ((samples[2 * (at - from)] ?? 0) + (samples[2 * (at - from) + 1] ?? 0))) / 2 / peak;
        pen.fillStyle = colourAt(at);
        pen.fillRect(xOf(at) + step * 0.15, height / 2, Math.max(0.5, step * 0.7), Math.abs(size) < 1 ? 1 : size);
      }
    }
    pen.fillStyle = ink;
    pen.fillRect(xOf(frame) - 1, 0, 2, height);
    if (playing) pen.fillRect(xOf(playing.from + (context().currentTime - playing.startSec) * rate), 0, 1, height);
  }

  function move(to: number): void {
    frame = Math.max(0, Math.min(totalFrames, Math.round(to)));
    if (Math.abs(frame - centre) > span / 2) centre = frame;
    onMove();
    void draw();
  }

  function zoom(factor: number): void {
    [centre, span] = [frame, Math.round(Math.max(SPAN.min, Math.min(SPAN.max, span * factor)))];
    void draw();
  }

  function stop(): void {
    playing?.source.stop();
    playing?.button.classList.remove("playing");
    playing = undefined;
  }

  async function hear(side: keyof typeof hearing): Promise<void> {
    const isAgain = playing?.button === hearing[side];
    onPlay();
    const [before, after] = { before: [1, 0], across: [0.5, 0.5], after: [0, 1] }[side].map((share) =>
      Math.round(share * HEAR_FRAMES),
    );
    const [first, last] = [Math.max(0, frame - before), Math.min(totalFrames, frame + after)];
    if (isAgain || last <= first) return;
    const { from, samples: loading } = stretch(
      Math.min(first, centre - span / 2 - 1),
      Math.max(last, centre + span / 2 + 1),
    );
    const samples = await loading;
    const buffer = new AudioBuffer({ length: last - first, numberOfChannels: 2, sampleRate: rate });
    for (const channel of [0, 1])
      buffer.copyToChannel(
        Float32Array.from({ length: last - first }, (_, at) => samples[2 * (first - from + at) + channel]),
        channel,
      );
    stop();
    const source = new AudioBufferSourceNode(context(), { buffer });
    source.connect(context().destination);
    source.onended = () => playing?.source === source && stop();
    source.start();
    playing = { source, from: first, startSec: context().currentTime, button: hearing[side] };
    playing.button.classList.add("playing");
    const follow = (): void => void draw().then(() => playing?.source === source && requestAnimationFrame(follow));
    follow();
  }

  canvas.onpointerdown = canvas.onpointermove = (event) => {
    if (event.type === "pointerdown" && event.button === 0) canvas.setPointerCapture(event.pointerId);
    const { left, width } = canvas.getBoundingClientRect();
    if (canvas.hasPointerCapture(event.pointerId))
      move(centre + Math.max(-0.5, Math.min(0.5, (event.clientX - left) / width - 0.5)) * span);
  };
  canvas.onwheel = (event) => {
    if (document.activeElement !== canvas) return;
    event.preventDefault();
    zoom(event.deltaY > 0 ? 1.5 : 1 / 1.5);
  };
  new ResizeObserver(draw).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").onchange = draw;
  label();

  return {
    element,
    canvas,
    frame: () => frame,
    press(key, isLarge) {
      const stepFrames = Math.max(1, Math.round(span * KEY_SHARE)) * (isLarge ? 10 : 1);
      const action = {
        ArrowLeft: () => move(frame - stepFrames),
        ArrowRight: () => move(frame + stepFrames),
        "+": () => zoom(1 / 4),
        "=": () => zoom(1 / 4),
        "-": () => zoom(4),
        ",": () => hear("before"),
        ".": () => hear("after"),
        " ": () => hear("across"),
      }[key];
      action?.();
      return action !== undefined;
    },
    reset: () => move(saved),
    stop,
  };
}
