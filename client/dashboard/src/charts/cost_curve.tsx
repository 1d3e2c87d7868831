import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Placement, SensorSet } from "../api/messages";
import { ListTable } from "../parts/list_table";
import { money, percent, reach } from "../words/numbers";
import type { Pen } from "./pen";
import { Plot } from "./plot";
import type { Range } from "./points";
import { roundTicks } from "./ticks";

interface Step {
  from: number;
  to: number;
  choice: SensorSet | undefined;
}

/** The curve's points, with those that buy the same set joined. */
function stepsOf(curve: Placement["curve"]): Step[] {
  const steps: Step[] = [];
  const same = (a?: SensorSet, b?: SensorSet): boolean =>
    JSON.stringify([a?.sensors, a?.optimal || a?.lower_bound]) ===
    JSON.stringify([b?.sensors, b?.optimal || b?.lower_bound]);
  for (const { share, choice } of curve) {
    const before = steps.at(-1);
    if (before && same(before.choice, choice)) before.to = share;
    else steps.push({ from: share, to: share, choice });
  }
  return steps;
}

/** The least cost against the share of the best distinguishability that is required. */
export function CostCurve({ curve, required }: { curve: Placement["curve"]; required?: number }): JSX.Element {
  const [pointed, point] = useState<number>();
  const steps = stepsOf(curve);
  const found = curve.flatMap(({ share, choice }) => (choice ? [{ share, ...choice }] : []));
  const top = 1.12 * Math.max(...found.map(({ cost }) => cost), 0) || 1;
  const y: Range = [-top / 30, top];
  const draw = (pen: Pen): void => {
    // A set that meets one share meets every lower one, so each cost holds back to the point before.
    const stairs = (cost: (set: SensorSet) => number): Range[] =>
      found.flatMap((set, i): Range[] => [
        [pen.x(found[i - 1]?.share ?? 0), pen.y(cost(set))],
        [pen.x(set.share), pen.y(cost(set))],
      ]);
    const costs = stairs((set) => set.cost);
    pen.area([[pen.x(0), pen.y(0)], ...costs, [costs.at(-1)?.[0] ?? 0, pen.y(0)]], "wash");
    if (found.some((set) => !set.optimal))
      pen.line(
        stairs((set) => set.lower_bound),
        { colour: "line", dash: [5, 4] },
      );
    pen.line(costs, { colour: "estimate", width: 1.5 });
    for (const set of found) {
      pen.dot([pen.x(set.share), pen.y(set.cost)], 3.5, "estimate");
      if (!set.optimal) pen.dot([pen.x(set.share), pen.y(set.cost)], 2, "panel");
    }
    if (required === undefined) return;
    pen.upright(required, { colour: "line", dash: [2, 3] });
    const text = `required: ${reach(required)}`;
    pen.tag(text, [Math.min(pen.x(required) + 2, pen.width - pen.measure(text) - 8), 0], "ink", "panel");
  };
  const active = pointed === undefined ? undefined : steps.find(({ to }) => to >= pointed);
  return (
    <div class="stack">
      <figure class="trend">
        <figcaption>
          <span class="trend-name">
            <b>Cost</b> <span class="muted">against the required share of what all candidates reach</span>
          </span>
          {found.some((set) => !set.optimal) && (
            <span class="key">
              <i class="swatch threshold" />
              lower bound; hollow points are not proved
            </span>
          )}
        </figcaption>
        <Plot
          height={230}
          label="Cost against the required share"
          onHover={point}
          scene={() => ({
            x: [-0.015, 1.015],
            y,
            xTicks: (pixels) => roundTicks([0, 1], pixels / 55).map(({ value }) => ({ value, label: percent(value) })),
            yTicks: (pixels) => roundTicks(y, pixels / 35),
            draw,
          })}
        />
      </figure>
      <ListTable
        label="The cheapest sets"
        head={
          <>
            <th>Required</th>
            <th class="number">Reached</th>
            <th class="number">Cost</th>
            <th class="number">Lower bound</th>
            <th>Sensors to buy</th>
          </>
        }
      >
        {steps.map((step) => {
          const { from, to, choice } = step;
          return (
            <tr key={from} class={step === active ? "pointed" : ""}>
              <td class="nowrap">{from === to ? reach(to) : `up to ${reach(to)}`}</td>
              <td class="number">{choice ? reach(Number(choice.reached_share)) : "–"}</td>
              <td class="number">{choice ? money(choice.cost) : "–"}</td>
              <td class="number">{!choice ? "–" : choice.optimal ? "proved" : money(choice.lower_bound)}</td>
              <td>{choice ? choice.sensors.join(", ") || "none" : "no set was found"}</td>
            </tr>
          );
        })}
      </ListTable>
    </div>
  );
}
