// What of a band is drawn, and how far it reaches.
import { at, type Band, type Points, type Range } from "./points";

export interface Box {
  first: number;
  last: number;
  low: number;
  high: number;
}

/**
 * The unbroken runs of a band within a range. A missing value or a gap ends a run. Points are joined
 * into boxes of up to `grain` frames, which keep their extremes.
 */
export function outline(points: Points, band: Band, range: Range, grain: number): Box[][] {
  const runs: Box[][] = [];
  let run: Box[] | undefined;
  const [from, to] = points.within(range);
  for (let i = from; i < to; i++) {
    const box = { first: at(points.first, i), last: at(points.last, i), low: at(band.low, i), high: at(band.high, i) };
    const known = Number.isFinite(box.low) && Number.isFinite(box.high);
    if (!known || points.followsGap(i)) run = undefined;
    if (!known) continue;
    const before = run?.at(-1);
    // Boxes keep to a fixed grid, so that they do not shimmer as a live view moves on.
    if (before && Math.floor(before.first / grain) === Math.floor(box.last / grain)) {
      before.last = box.last;
      before.low = Math.min(before.low, box.low);
      before.high = Math.max(before.high, box.high);
    } else if (run) {
      run.push(box);
    } else {
      runs.push((run = [box]));
    }
  }
  return runs;
}

/** The least and the greatest value within a range. Without any, the first is the greater. */
export function extremes(points: Points, bands: Band[], range: Range): Range {
  let [least, greatest] = [Infinity, -Infinity];
  const [from, to] = points.within(range, 0);
  for (const { low, high } of bands) {
    for (let i = from; i < to; i++) {
      if (at(low, i) < least && Number.isFinite(low[i])) least = at(low, i);
      if (at(high, i) > greatest && Number.isFinite(high[i])) greatest = at(high, i);
    }
  }
  return [least, greatest];
}

/** The stretches within a range at whose points `holds` is true. */
export function stretches(points: Points, range: Range, holds: (index: number) => boolean): Range[] {
  const found: [number, number][] = [];
  const [from, to] = points.within(range);
  for (let i = from; i < to; i++) {
    if (!holds(i)) continue;
    const before = found.at(-1);
    if (before && before[1] + 1 === at(points.first, i)) before[1] = at(points.last, i);
    else found.push([at(points.first, i), at(points.last, i)]);
  }
  return found;
}
