// Channels, residuals and statistics over time.
import type { JSX } from "preact";
import { figure, reading } from "../words/numbers";
import { extremes, outline } from "./outline";
import { at, type Band, type Range } from "./points";
import { padded } from "./ticks";
import { Key, type Stage, Trend } from "./trend";
import { linearAxis, thresholdAxis } from "./value_axis";

/** A point that stands for several frames reads as its extremes. */
export function valueAt(band: Band, index: number, write: (value: number) => string): string {
  if (Number.isNaN(at(band.low, index))) return "no value";
  const [low, high] = [write(at(band.low, index)), write(at(band.high, index))];
  return low === high ? low : `${low} to ${high}`;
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
  const write = (value: number): string => reading(value, y[1] - y[0]);
  return (
    <Trend
      stage={stage}
      name={name}
      note={unit}
      label={estimate ? `${name}: measured against estimate` : `${name}: input`}
      height={estimate ? 136 : 96}
      scene={() => ({
        ...linearAxis(y),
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
        ...linearAxis(y),
        draw: (pen) => {
          pen.level(0, { colour: "edge" });
          pen.trend(outline(points, band, view, pen.grain), { colour: "line" });
        },
      })}
      read={(index) => <Key swatch="line" name="residual" value={valueAt(band, index, figure)} />}
    />
  );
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
