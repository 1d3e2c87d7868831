import type { JSX } from "preact";
import type { Analysis, Double } from "../api/messages";
import { abridged, figure, percent, withUnit } from "../words/numbers";
import { ListTable } from "./list_table";

const MOST_NAMES = 8;

function size(value: Double, unit: string): string {
  if (Number(value) === Infinity) return "never";
  return Number(value) === 0 ? "any" : withUnit(figure(Number(value)), unit);
}

/** What a table of distinguishability means for each fault. */
export function FaultSizes({ analysis }: { analysis: Analysis }): JSX.Element {
  return (
    <div class="stack">
      <ListTable
        label="Smallest sizes"
        head={
          <>
            <th>Fault</th>
            <th class="number">To detect</th>
            <th class="number">To isolate</th>
            <th>Cannot be told from</th>
          </>
        }
      >
        {analysis.faults.map((fault) => (
          <tr key={fault.name}>
            <th scope="row">{fault.name}</th>
            <td class="number">{size(fault.smallest_detectable, fault.unit)}</td>
            <td class="number">{size(fault.smallest_isolable, fault.unit)}</td>
            <td class="over">
              {Number(fault.smallest_detectable) === Infinity
                ? "the healthy plant"
                : abridged(fault.confused_with, MOST_NAMES, ", ", " and ") || <span class="muted">–</span>}
            </td>
          </tr>
        ))}
      </ListTable>
      <p class="muted">
        The smallest sizes that one test shows with a probability of {percent(analysis.detection_probability)}, at a
        false-alarm probability of <span class="nowrap">{figure(analysis.false_alarm_probability)}</span>.
      </p>
    </div>
  );
}
