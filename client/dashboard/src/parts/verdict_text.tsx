import type { JSX } from "preact";
import type { AlarmEvent } from "../api/messages";
import { count, figure, percent, withUnit } from "../words/numbers";
import { moment, type Zone } from "../words/times";
import { explain, verdict } from "../words/verdict";
import { ListTable } from "./list_table";

interface Props {
  event: AlarmEvent;
  zone: Zone;
}

export function VerdictText({ event, zone }: Props): JSX.Element {
  const { finding, since, others } = verdict(event, zone);
  return (
    <>
      <p>
        <span class="finding">{finding}</span> <span class="muted since">{since}</span>
      </p>
      {others && <p class="muted">{others}</p>}
    </>
  );
}

/** Every explanation of an alarm, with its probability, size and onset. */
export function Evidence({ event, zone }: Props): JSX.Element {
  return (
    <div class="evidence">
      <ListTable
        head={
          <>
            <th>Explanation</th>
            <th class="number">Probability</th>
            <th class="number">Size</th>
            <th>Onset</th>
          </>
        }
      >
        {event.candidates.map((explanation, index) => {
          const [fault] = explanation.faults;
          const spread = Number(fault?.size_sd) > 0 ? ` ± ${figure(Number(fault?.size_sd), 2)}` : "";
          return (
            <tr key={index}>
              <td>{explain(explanation)}</td>
              <td class="number">{percent(Number(explanation.probability))}</td>
              <td class="number">
                {fault?.size === undefined ? "–" : withUnit(figure(Number(fault.size), 4) + spread, fault.unit)}
              </td>
              <td>{fault && `${moment(Number(fault.onset_time), zone, true)}, frame ${count(fault.onset_frame)}`}</td>
            </tr>
          );
        })}
      </ListTable>
      <p class="muted">
        Raised at frame {count(event.raised_frame)}. Seen by {event.detectors.join(", ") || "no detector"}.
      </p>
    </div>
  );
}
