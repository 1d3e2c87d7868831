// Moving and zooming the stretch of frames that is shown.
import type { Range } from "./points";

const LEAST_FRAMES = 10;

/** The nearest range of the same width, or as wide as can be, that lies inside `extent`. */
export function confine([from, to]: Range, [first, last]: Range): Range {
  const width = Math.max(LEAST_FRAMES, Math.min(to - from, last - first));
  const start = Math.max(first, Math.min((from + to - width) / 2, last - width));
  return [start, start + width];
}

export function zoomed([from, to]: Range, factor: number): Range {
  const growth = ((to - from) * (factor - 1)) / 2;
  return [from - growth, to + growth];
}

export function moved([from, to]: Range, widths: number): Range {
  return [from + widths * (to - from), to + widths * (to - from)];
}
