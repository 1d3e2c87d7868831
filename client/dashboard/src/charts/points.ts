// A run's thinned results in columns: what every trend is drawn from.
import type { Double, Envelope, Layout, Trace } from "../api/messages";

/** A quantity's extremes at each point. NaN where it has no value. */
export interface Band {
  low: number[];
  high: number[];
}

/** From one frame to another. The ends need not be whole. */
export type Range = readonly [number, number];

const QUANTITIES = ["inputs", "outputs", "estimates", "residuals", "statistics", "thresholds", "signals"] as const;

/** Reads a column where the index is known to be inside it. */
export function at(column: readonly number[], index: number): number {
  return column[index] ?? NaN;
}

/** The index of the first entry of a rising column that is at least `value`. */
function firstFrom(column: readonly number[], value: number): number {
  let [low, high] = [0, column.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (at(column, middle) < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class Points {
  readonly first: number[] = [];
  readonly last: number[] = [];
  readonly firstTime: number[] = [];
  readonly lastTime: number[] = [];
  /** 1 where an alarm was open. */
  readonly alarm: number[] = [];
  readonly inputs: Band[];
  readonly outputs: Band[];
  readonly estimates: Band[];
  readonly residuals: Band[];
  readonly statistics: Band[];
  readonly thresholds: Band[];
  readonly signals: Band[];
  readonly modes: number[][];
  /** Of a sheet, in place of its channels' bands: a mean residual for each output and strip of the width. */
  readonly maps: number[][][];

  constructor(readonly layout: Layout) {
    const bands = (names: string[]): Band[] => names.map(() => ({ low: [], high: [] }));
    const { scan } = layout;
    const outputs = scan ? [] : layout.outputs;
    this.maps =
      scan?.outputs.map(() => Array.from({ length: Math.ceil(scan.width / scan.strip_width) }, () => [])) ?? [];
    this.inputs = bands(scan ? [] : layout.inputs);
    this.outputs = bands(outputs);
    this.estimates = bands(outputs);
    this.residuals = bands(outputs);
    this.statistics = bands(layout.detectors);
    this.thresholds = bands(layout.detectors);
    this.signals = bands(layout.signals.slice(0, layout.traced_signals));
    this.modes = layout.modes.map(() => []);
  }

  get length(): number {
    return this.first.length;
  }

  get extent(): Range {
    return [this.first[0] ?? 0, this.last.at(-1) ?? 0];
  }

  /** Adds newer points. They replace those that start at or after their first frame. */
  append(trace: Trace): void {
    const [start] = trace.first_frames;
    if (start === undefined) return;
    this.truncate(firstFrom(this.first, Number(start)));
    // After a restart, frames are sent again that a held point already covers.
    if (this.length > 0 && this.extent[1] >= Number(start)) {
      const i = this.length - 1;
      this.lastTime[i] = this.timeAt(Number(start) - 1);
      this.last[i] = Number(start) - 1;
    }
    const add = (column: number[], values: (Double | boolean)[] | undefined): void => {
      for (let i = 0; i < trace.first_frames.length; i++) column.push(Number(values?.[i]));
    };
    add(this.first, trace.first_frames);
    add(this.last, trace.last_frames);
    add(this.firstTime, trace.first_times);
    add(this.lastTime, trace.last_times);
    add(this.alarm, trace.alarms);
    for (const quantity of QUANTITIES) {
      this[quantity].forEach((band, index) => {
        const envelope: Envelope | undefined = trace[quantity][index];
        add(band.low, envelope?.low);
        add(band.high, envelope?.high);
      });
    }
    this.modes.forEach((column, index) => add(column, trace.mode_probabilities[index]?.values));
    this.maps.forEach((strips, index) =>
      trace.maps[index]?.means.forEach((mean, cell) => strips[cell % strips.length]?.push(Number(mean))),
    );
  }

  copy(): Points {
    const copy = new Points(this.layout);
    const sources = this.columns();
    copy.columns().forEach((column, index) => sources[index]?.forEach((value) => column.push(value)));
    return copy;
  }

  /**
   * Joins neighbours until at most `most` points are left. A point may grow as wide as a share of
   * its distance from the newest frame, or from the start or end of one of the latest alarms.
   */
  thin(most: number): void {
    const edges = this.first.filter((_, i) => i > 0 && this.alarm[i] !== this.alarm[i - 1]).slice(-6);
    const foci = [...edges, this.extent[1]];
    const bands = QUANTITIES.flatMap((quantity) => this[quantity]);
    const columns = this.columns();
    for (let share = 1 / most; this.length > most; share *= 1.5) {
      let kept = 0;
      for (let i = 1; i < this.length; i++) {
        const [from, to] = [at(this.first, kept), at(this.last, i)];
        const distance = Math.min(...foci.map((focus) => Math.max(from - focus, focus - to, 0)));
        if (to - from + 1 <= share * distance) {
          this.join(kept, i, bands);
        } else {
          kept++;
          for (const column of columns) column[kept] = at(column, i);
        }
      }
      this.truncate(kept + 1);
    }
  }

  /** The points that touch a range, and one more on each side: from, and up to but without. */
  within([from, to]: Range, margin = 1): Range {
    return [
      Math.max(0, firstFrom(this.last, from) - margin),
      Math.min(this.length, firstFrom(this.first, Math.floor(to) + 1) + margin),
    ];
  }

  /** The point that holds a frame, or -1 in a gap. */
  indexAt(frame: number): number {
    const index = firstFrom(this.last, Math.round(frame));
    return at(this.first, index) <= Math.round(frame) ? index : -1;
  }

  /** The gateway's time at a frame: interpolated inside a point, and by the sample time outside. */
  timeAt(frame: number): number {
    const i = Math.max(0, firstFrom(this.first, Math.floor(frame) + 1) - 1);
    const [from, to, start, end] = [at(this.first, i), at(this.last, i), at(this.firstTime, i), at(this.lastTime, i)];
    if (frame >= to) return end + (frame - to) * this.layout.sample_time;
    if (frame <= from) return start + (frame - from) * this.layout.sample_time;
    return start + ((end - start) * (frame - from)) / (to - from);
  }

  framesIn(index: number): number {
    return at(this.last, index) - at(this.first, index) + 1;
  }

  /** Whether frames are missing just before a point. */
  followsGap(index: number): boolean {
    return at(this.first, index) > at(this.last, index - 1) + 1;
  }

  private join(into: number, from: number, bands: Band[]): void {
    const share = this.framesIn(from) / (this.framesIn(into) + this.framesIn(from));
    for (const strips of this.maps) {
      for (const strip of strips) {
        const [kept, added] = [at(strip, into), at(strip, from)];
        if (!Number.isNaN(added)) strip[into] = Number.isNaN(kept) ? added : kept + share * (added - kept);
      }
    }
    this.last[into] = at(this.last, from);
    this.lastTime[into] = at(this.lastTime, from);
    this.alarm[into] = Math.max(at(this.alarm, into), at(this.alarm, from));
    for (const { low, high } of bands) {
      if (Number.isNaN(low[into]) || at(low, from) < at(low, into)) low[into] = at(low, from);
      if (Number.isNaN(high[into]) || at(high, from) > at(high, into)) high[into] = at(high, from);
    }
    const [healthy = []] = this.modes;
    if (at(healthy, from) < at(healthy, into)) for (const mode of this.modes) mode[into] = at(mode, from);
  }

  private truncate(length: number): void {
    for (const column of this.columns()) column.length = length;
  }

  private columns(): number[][] {
    const bands = QUANTITIES.flatMap((quantity) => this[quantity].flatMap(({ low, high }) => [low, high]));
    return [
      this.first,
      this.last,
      this.firstTime,
      this.lastTime,
      this.alarm,
      ...bands,
      ...this.modes,
      ...this.maps.flat(),
    ];
  }
}
