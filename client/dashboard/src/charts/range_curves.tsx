// How distinguishability changes over the operating points of a plant with equations.
import type { JSX } from "preact";
import type { AnalysisPoint, SteadyState } from "../api/messages";
import { ListTable } from "../parts/list_table";
import { figure } from "../words/numbers";
import type { Pen } from "./pen";
import { Plot } from "./plot";
import type { Range } from "./points";
import { roundTicks } from "./ticks";

interface Axis {
  name: string;
  values: number[];
}

/** The first input that only rises or only falls from point to point, or else the points' numbers. */
function axisOf(points: AnalysisPoint[]): Axis {
  const axes = (points[0]?.steady_state.inputs ?? []).map(({ name }, input) => ({
    name,
    values: points.map(({ steady_state }) => steady_state.inputs[input]?.value ?? NaN),
  }));
  const keeps = (values: number[], sign: number): boolean =>
    values.slice(1).every((value, i) => sign * (value - (values[i] ?? NaN)) > 0);
  return (
    axes.find(({ values }) => keeps(values, 1) || keeps(values, -1)) ?? {
      name: "point",
      values: points.map((_, i) => i + 1),
    }
  );
}

function Curve({ name, axis, values }: { name: string; axis: Axis; values: number[] }): JSX.Element {
  const [low, high] = [Math.min(...axis.values), Math.max(...axis.values)];
  const x: Range = [low - (high - low) / 50, high + (high - low) / 50];
  const top = 1.1 * Math.max(0, ...values.filter(Number.isFinite)) || 1;
  const y: Range = [-top / 30, top];
  const draw = (pen: Pen): void => {
    const at = (i: number): Range => [pen.x(axis.values[i] ?? NaN), pen.y(values[i] ?? NaN)];
    values.forEach((value, i) => {
      if (!Number.isFinite(value)) return;
      if (Number.isFinite(values[i - 1])) pen.line([at(i - 1), at(i)], { colour: "estimate", width: 1.5 });
      pen.dot(at(i), 2.5, "estimate");
    });
  };
  return (
    <figure class="trend">
      <figcaption>
        <span class="trend-name">
          <b>{name}</b> <span class="muted">from health, against {axis.name}</span>
        </span>
      </figcaption>
      <Plot
        height={130}
        label={`Distinguishability of ${name} against ${axis.name}`}
        scene={() => ({
          x,
          y,
          xTicks: (pixels) => roundTicks(x, axis.name === "point" ? Math.min(high - low, pixels / 70) : pixels / 70),
          yTicks: (pixels) => roundTicks(y, pixels / 35),
          draw,
        })}
      />
    </figure>
  );
}

function listed(values: SteadyState["inputs"]): string {
  return values.map(({ name, value }) => `${name} = ${figure(value, 4)}`).join(", ");
}

export function SteadyStates({ points }: { points: { steady_state: SteadyState; problem?: string }[] }): JSX.Element {
  return (
    <ListTable
      label="Operating points"
      head={
        <>
          <th class="number">Point</th>
          <th>Inputs</th>
          <th>Steady state</th>
        </>
      }
    >
      {points.map(({ steady_state: { inputs, states, unstable }, problem }, i) => (
        <tr key={i}>
          <td class="number">{i + 1}</td>
          <td>{listed(inputs)}</td>
          <td>{problem || `${listed(states)}${unstable ? " (unstable)" : ""}`}</td>
        </tr>
      ))}
    </ListTable>
  );
}

/** Nothing for a linear plant, which has no points. */
export function RangeCurves({ faults, points }: { faults: string[]; points: AnalysisPoint[] }): JSX.Element | null {
  if (points.length === 0) return null;
  const axis = axisOf(points);
  return (
    <section class="panel stack">
      <h2>Operating points</h2>
      <SteadyStates points={points} />
      {points.length > 1 && (
        <>
          <p class="muted">The other tables give each value at the point where it is worst.</p>
          <div class="trends">
            {faults.map((name, row) => (
              <Curve
                key={name}
                name={name}
                axis={axis}
                values={points.map(({ table }) => Number(table?.rows[row]?.values[0]))}
              />
            ))}
          </div>
        </>
      )}
    </section>
  );
}
