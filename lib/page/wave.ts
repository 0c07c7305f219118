// Draws the sound around a cut.

/** From here in, the wave is drawn sample by sample, and no longer as a level in dB. */
const SAMPLES_SPAN = 2048;
const RANGE_DB = 90;

export interface Picture {
  /** Stereo, from the frame `from` on. */
  samples: Float32Array;
  from: number;
  /** The frames in view. */
  left: number;
  span: number;
  isInside(frame: number): boolean;
  cutFrame: number;
  neighbour?: { frame: number; label: string };
  playingFrame?: number;
}

/** The track is drawn in the canvas's `color`, what lies outside it in its border's colour, and the lines in its caret's. */
export function drawWave(canvas: HTMLCanvasElement, { samples, from, left, span, isInside, ...lines }: Picture): void {
  const pen = canvas.getContext("2d");
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  if (!pen || width === 0) return;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  pen.scale(devicePixelRatio, devicePixelRatio);
  const { color, borderTopColor: muted, caretColor: ink } = getComputedStyle(canvas);
  const xOf = (frame: number): number => ((frame - left) / span) * width;
  const peakOf = (first: number, last: number): number =>
    samples
      .subarray(Math.max(0, 2 * Math.floor(first - from)), Math.max(0, 2 * Math.ceil(last - from)))
      .reduce((peak, sample) => Math.max(peak, Math.abs(sample)), 0);
  if (span > SAMPLES_SPAN) {
    for (let x = 0; x < width; x++) {
      const at = left + (x * span) / width;
      const size = Math.max(1, 0.75 * height * (1 + (20 * Math.log10(peakOf(at, at + span / width))) / RANGE_DB));
      pen.fillStyle = isInside(at) ? color : muted;
      pen.fillRect(x, (height - size) / 2, 1, size);
    }
  } else {
    const [peak, step] = [Math.max(1e-4, peakOf(left, left + span)), width / span];
    for (let at = Math.floor(left); at < left + span; at++) {
      const [onLeft = 0, onRight = 0] = [samples[2 * (at - from)], samples[2 * (at - from) + 1]];
      const size = (-0.45 * height * (Math.abs(onLeft) > Math.abs(onRight) ? onLeft : onRight)) / peak;
      pen.fillStyle = isInside(at) ? color : muted;
      pen.fillRect(xOf(at) + step * 0.15, height / 2, Math.max(0.5, step * 0.7), Math.abs(size) < 1 ? 1 : size);
    }
  }
  pen.fillStyle = ink;
  pen.fillRect(xOf(lines.cutFrame) - 1, 0, 2, height);
  if (lines.playingFrame !== undefined) pen.fillRect(xOf(lines.playingFrame), 0, 1, height);
  if (!lines.neighbour) return;
  const [x, isBefore] = [xOf(lines.neighbour.frame), isInside(Number.POSITIVE_INFINITY)];
  for (let y = 0; y < height; y += 8) pen.fillRect(x - 0.5, y, 1, 4);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: isBefore ? "right" : "left" });
  pen.fillText(lines.neighbour.label, x + (isBefore ? -6 : 6), 12);
}
