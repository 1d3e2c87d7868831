// The charts of a run over time. All show the same frames, and share their cursor.
import type { ComponentChildren, JSX } from "preact";
import { type Cell, useCell } from "../state/cell";
import { figure, percent, toStep } from "../words/numbers";
import type { Zone } from "../words/times";
import { type Mark, markColour, stretchesInAlarm } from "./marks";
import { extremes, outline, stretches } from "./outline";
import type { Pen } from "./pen";
import { MARGINS, Plot, type Scene } from "./plot";
import { at, type Band, type Points, type Range } from "./points";
import { decadeTicks, padded, roundTicks, timeTicks } from "./ticks";

/** What the charts of one page have in common. */
export interface Stage {
  points: Points;
  view: Range;
  marks: Mark[];
  zone: Zone;
  /** The frame under the pointer. */
  hover: Cell<number | undefined>;
  show: (view: Range) => void;
}

/** The frame whose values are written out: the one under the pointer, or else the last in view. */
export function useFrameRead({ hover, view, points }: Stage): number {
  return Math.round(useCell(hover) ?? Math.min(Math.floor(view[1]), points.extent[1]));
}

/** The pixels below a trend's values that are kept for the alarms' flags. */
const FLAG_ROOM = 15;

function drawAlarms(pen: Pen, { marks, view, points }: Stage): void {
  for (const mark of marks) {
    const end = Math.min(mark.cleared, points.extent[1]);
    if (mark.raised <= view[1] && end >= view[0]) pen.shade([mark.raised, end], markColour(mark), pen.height - 3, 3);
  }
  let taken = -Infinity;
  for (const mark of marks) {
    if (mark.raised < view[0] || mark.onset > view[1]) continue;
    const colour = markColour(mark);
    if (pen.x(mark.raised) - pen.x(mark.onset) > 3) pen.upright(mark.onset, { colour, dash: [2, 3] });
    pen.upright(mark.raised, { colour });
    if (pen.x(mark.raised) < taken || mark.raised > view[1]) continue;
    const text = String(mark.alarm);
    const x = Math.min(Math.round(pen.x(mark.raised)), pen.width - pen.measure(text) - 8);
    pen.tag(text, [x, pen.height - FLAG_ROOM], `on-${colour}`, colour);
    taken = x + pen.measure(text) + 9;
  }
}

interface TrendProps {
  stage: Stage;
  name: string;
  note: string;
  label: string;
  height: number;
  scene: () => Omit<Scene, "x" | "xTicks">;
  /** The legend, with the values at a point. The index is -1 in a gap. */
  read: (index: number) => ComponentChildren;
}

function Readout({ stage, read }: Pick<TrendProps, "stage" | "read">): JSX.Element {
  return <span class="readout">{read(stage.points.indexAt(useFrameRead(stage)))}</span>;
}

function Trend({ stage, name, note, label, height, scene, read }: TrendProps): JSX.Element {
  const { points, view, zone } = stage;
  const whole = (): Scene => {
    const { draw, y, yTicks } = scene();
    const below = ((y[1] - y[0]) * FLAG_ROOM) / (height - MARGINS - FLAG_ROOM);
    return {
      x: view,
      y: [y[0] - below, y[1]],
      yTicks: (pixels) => yTicks(pixels - FLAG_ROOM),
      xTicks: (pixels) => timeTicks(points, view, pixels, zone),
      draw: (pen) => {
        for (const range of stretchesInAlarm(points, stage.marks, view)) pen.shade(range, "alarm-shade");
        draw(pen);
        drawAlarms(pen, stage);
      },
    };
  };
  return (
    <figure class="trend">
      <figcaption>
        <span class="trend-name">
          <b>{name}</b> <span class="muted">{note}</span>
        </span>
        <Readout stage={stage} read={read} />
      </figcaption>
      <Plot
        scene={whole}
        height={height}
        label={label}
        group="trends"
        onHover={(x) => stage.hover.set(x)}
        onSelect={stage.show}
      />
    </figure>
  );
}

function Key({ swatch, name, value }: { swatch: string; name: string; value: string }): JSX.Element {
  return (
    <span class="key">
      <i class={`swatch ${swatch}`} />
      {name} <b>{value}</b>
    </span>
  );
}

/** A point that stands for several frames reads as its extremes. */
function valueAt(band: Band, index: number, write: (value: number) => string): string {
  if (Number.isNaN(at(band.low, index))) return "no value";
  const [low, high] = [write(at(band.low, index)), write(at(band.high, index))];
  return low === high ? low : `${low} to ${high}`;
}

function linear(y: Range): Pick<Scene, "y" | "yTicks"> {
  return { y, yTicks: (pixels) => roundTicks(y, pixels / 20) };
}

interface ChannelProps {
  stage: Stage;
  name: string;
  unit: string;
  band: Band;
}

/** An output against its estimate, or an input alone. */
export function ValueTrend({ stage, name, unit, band, estimate }: ChannelProps & { estimate?: Band }): JSX.Element {
  const { points, view } = stage;
  const y = padded(extremes(points, estimate ? [band, estimate] : [band], view));
  const write = (value: number): string => toStep(value, (y[1] - y[0]) / 100);
  return (
    <Trend
      stage={stage}
      name={name}
      note={unit}
      label={estimate ? `${name}: measured against estimate` : `${name}: input`}
      height={estimate ? 136 : 96}
      scene={() => ({
        ...linear(y),
        draw: (pen) => {
          pen.trend(outline(points, band, view, pen.grain), { colour: estimate ? "measured" : "line" });
          if (estimate) pen.trend(outline(points, estimate, view, pen.grain), { colour: "estimate", width: 1.5 });
        },
      })}
      read={(index) => (
        <>
          <Key
            swatch={estimate ? "measured" : "line"}
            name={estimate ? "measured" : "input"}
            value={valueAt(band, index, write)}
          />
          {estimate && <Key swatch="estimate" name="estimate" value={valueAt(estimate, index, write)} />}
        </>
      )}
    />
  );
}

export function ResidualTrend({ stage, name, unit, band }: ChannelProps): JSX.Element {
  const { points, view } = stage;
  const [low, high] = extremes(points, [band], view);
  const size = low <= high ? Math.max(-low, high) : 1;
  const y = padded([-size, size]);
  return (
    <Trend
      stage={stage}
      name={name}
      note={unit ? `residual, ${unit}` : "residual"}
      label={`${name}: residual`}
      height={136}
      scene={() => ({
        ...linear(y),
        draw: (pen) => {
          pen.level(0, { colour: "edge" });
          pen.trend(outline(points, band, view, pen.grain), { colour: "line" });
        },
      })}
      read={(index) => (
        <Key swatch="line" name="residual" value={valueAt(band, index, (value) => toStep(value, y[1] / 100))} />
      )}
    />
  );
}

/** An axis that keeps a threshold in sight: linear, or logarithmic above it if the peak is far off. */
export function thresholdAxis(
  threshold: number,
  [low, high]: Range,
): Pick<Scene, "y" | "yTicks"> & { scale: (value: number) => number; compressed: boolean } {
  const knee = threshold > 0 ? threshold : 1;
  const top = Math.min(1e300, Math.max(1.15 * knee, high));
  if (top < 12 * knee)
    return { ...linear([Math.min(low, -top / 30), 1.08 * top]), scale: (value) => value, compressed: false };
  const scale = (value: number): number => Math.asinh(value / knee);
  return {
    y: [Math.min(scale(Math.min(low, 0)), -scale(top) / 30), 1.08 * scale(top)],
    yTicks: (pixels) => decadeTicks(knee, top, pixels / 20),
    scale,
    compressed: true,
  };
}

export function StatisticTrend({
  stage,
  name,
  band,
  threshold,
}: Omit<ChannelProps, "unit"> & { threshold: Band }): JSX.Element {
  const { points, view } = stage;
  const { scale, compressed, ...axis } = thresholdAxis(
    extremes(points, [threshold], view)[1],
    extremes(points, [band], view),
  );
  return (
    <Trend
      stage={stage}
      name={name}
      note={compressed ? "log scale" : ""}
      label={`${name}: statistic against threshold`}
      height={124}
      scene={() => ({
        ...axis,
        draw: (pen) => {
          const runs = outline(points, band, view, pen.grain);
          const limits = outline(points, threshold, view, pen.grain);
          const limit = pen.edge(limits.flat(), "high", scale);
          pen.trend(runs, { colour: "line" }, scale);
          const above: Range[] = [...limit, [limit.at(-1)?.[0] ?? 0, 0], [limit[0]?.[0] ?? 0, 0]];
          pen.inside(above, () => pen.trend(runs, { colour: "over", width: 1.5 }, scale));
          pen.trend(limits, { colour: "estimate", dash: [5, 4] }, scale);
        },
      })}
      read={(index) => (
        <>
          {at(band.high, index) > at(threshold.high, index) && <span class="over">▲ over</span>}
          <Key
            swatch="line"
            name="statistic"
            value={valueAt(band, index, (value) =>
              figure(Math.abs(value) < at(threshold.high, index) / 1e4 ? 0 : value),
            )}
          />
          <Key swatch="threshold" name="threshold" value={valueAt(threshold, index, figure)} />
        </>
      )}
    />
  );
}

const MODE_COLOURS = 5;

interface Layer {
  name: string;
  colour: string;
  shareAt: (index: number) => number;
}

/** From the bottom up: the faults, and then health. Of many faults, the least likely are joined. */
function layersOf(points: Points): Layer[] {
  const [healthy, ...faults] = points.modes.map((column, mode) => ({ column, name: points.layout.modes[mode] ?? "" }));
  const peaks = new Map(
    faults.map((fault) => [fault, fault.column.reduce((peak, share) => (share > peak ? share : peak), 0)]),
  );
  const likeliestFirst = [...faults].sort((a, b) => (peaks.get(b) ?? 0) - (peaks.get(a) ?? 0));
  const joined = faults.length > MODE_COLOURS ? likeliestFirst.slice(MODE_COLOURS - 1) : [];
  const layers = faults
    .filter((fault) => !joined.includes(fault))
    .map(({ name, column }, place) => ({ name, colour: `mode-${place}`, shareAt: (i: number) => at(column, i) }));
  if (joined.length > 0) {
    const shareAt = (i: number): number => joined.reduce((sum, { column }) => sum + at(column, i), 0);
    layers.push({ name: `${joined.length} others`, colour: `mode-${MODE_COLOURS - 1}`, shareAt });
  }
  return [
    ...layers,
    { name: healthy?.name ?? "", colour: "mode-healthy", shareAt: (i) => at(healthy?.column ?? [], i) },
  ];
}

export function ModeTrend({ stage }: { stage: Stage }): JSX.Element {
  const { points, view } = stage;
  const layers = layersOf(points);
  const draw = (pen: Pen): void => {
    let sums = points.first.map(() => 0);
    const tops = layers.map((layer) => ({ layer, top: (sums = sums.map((sum, i) => sum + layer.shareAt(i))) }));
    for (const { layer, top } of tops.reverse()) {
      for (const run of outline(points, { low: top, high: top }, view, pen.grain)) {
        const edge = pen.edge(run, "high", (share) => share);
        const [left = [0, 0], right = left] = [edge[0], edge.at(-1)];
        pen.area(
          [
            [left[0] - 0.5, pen.y(0)],
            [left[0] - 0.5, left[1]],
            ...edge,
            [right[0] + 0.5, right[1]],
            [right[0] + 0.5, pen.y(0)],
          ],
          layer.colour,
        );
      }
    }
    // A name on each stretch that a mode holds, so that colour is not the only cue.
    for (const { name, shareAt } of layers) {
      for (const [from, to] of stretches(points, view, (i) => shareAt(i) > 0.5)) {
        const [left, right] = [Math.max(0, pen.x(from)), Math.min(pen.width, pen.x(to))];
        const width = pen.measure(name) + 8;
        if (right - left > width + 2) pen.tag(name, [(left + right - width) / 2, pen.y(0.5) - 8], "ink", "panel");
      }
    }
  };
  return (
    <Trend
      stage={stage}
      name="modes"
      note="probability"
      label="Mode probabilities, stacked"
      height={124}
      scene={() => ({ y: [0, 1], yTicks: () => [0, 0.5, 1].map((value) => ({ value, label: percent(value) })), draw })}
      read={(index) =>
        [...layers.slice(-1), ...layers.slice(0, -1)].map(({ name, colour, shareAt }) => (
          <Key
            key={colour}
            swatch={`block ${colour}`}
            name={name}
            value={index < 0 ? "no value" : `${Math.round(100 * shareAt(index))}%`}
          />
        ))
      }
    />
  );
}
