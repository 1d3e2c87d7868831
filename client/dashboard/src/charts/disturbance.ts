// Which of many sensors deserve a look.
import { at, type Band, type Points, type Range } from "./points";

/** Healthy noise stays below this many deviations, even over a long run. */
export const UNUSUAL = 6;

function reachAt(band: Band, index: number): number {
  return Math.max(Math.abs(at(band.low, index)), Math.abs(at(band.high, index)));
}

/** High, since a held or coarse sensor's residuals are mostly near 0, and large at each new value. */
const QUANTILE = 0.95;

/** About that quantile of the largest of some standard normal values, without sign. */
function usualPeak(values: number): number {
  // It is the median of the largest of this many.
  const n = (values * Math.log(0.5)) / Math.log(QUANTILE);
  return Math.sqrt(0.455 + 2 * Math.log(n) - Math.log(1 + (Math.PI / 2) * Math.log(n)));
}

/** A residual's standard deviation, judged by the points that are free of alarms. */
function usualDeviation(points: Points, residual: Band): number {
  const calm: number[] = [];
  const all: number[] = [];
  for (let i = 0; i < points.length; i += Math.ceil(points.length / 400)) {
    const deviation = reachAt(residual, i) / usualPeak(at(points.last, i) - at(points.first, i) + 1);
    if (!(deviation > 0)) continue;
    all.push(deviation);
    if (!points.alarm[i]) calm.push(deviation);
  }
  const sorted = (calm.length >= 10 ? calm : all).sort((a, b) => a - b);
  return at(sorted, Math.floor(QUANTILE * sorted.length));
}

/** For each output, its largest residual within a range, in its usual deviations. NaN if it has none. */
export function disturbances(points: Points, range: Range): number[] {
  const [from, to] = points.within(range, 0);
  return points.residuals.map((residual) => {
    let peak = -1;
    for (let i = from; i < to; i++) if (reachAt(residual, i) > peak) peak = reachAt(residual, i);
    return peak < 0 ? NaN : peak && peak / usualDeviation(points, residual);
  });
}
