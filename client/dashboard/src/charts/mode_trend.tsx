// The modes' probabilities over time, stacked.
import type { JSX } from "preact";
import { percent } from "../words/numbers";
import { outline, stretches } from "./outline";
import type { Pen } from "./pen";
import { at, type Points } from "./points";
import { Key, type Stage, Trend } from "./trend";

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
