import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { AlarmEvent } from "../api/messages";
import { SeverityBadge } from "../parts/badges";
import { Problem } from "../parts/notes";
import type { History } from "../state/history";
import { useZone } from "../state/preferences";
import { counted } from "../words/numbers";
import { stamp, type Zone } from "../words/times";
import { byWhom, verdict, whyCleared } from "../words/verdict";
import { alarmAddress } from "./alarm_list";

function account(event: AlarmEvent, zone: Zone): string {
  switch (event.type) {
    case "CLEARED":
      return `Cleared: ${whyCleared(event)}`;
    case "ACKNOWLEDGED":
      return `Acknowledged${byWhom(event.acknowledgement)}`;
    case "SHELVED":
      return `Shelved until ${stamp(event.shelf?.expire_time, zone)}${byWhom(event.shelf?.action)}`;
    case "UNSHELVED":
      return `Unshelved${byWhom(event.unshelving)}`;
    case "RETIRED":
      return "Retired: the plant was deleted";
    case "RAISED":
      return "Raised";
    case "UPDATED":
      return "Updated";
    default:
      return "Unreadable";
  }
}

/** What a search looks through. */
export function wordsOf(event: AlarmEvent, zone: Zone): string {
  const { finding, since, others } = verdict(event, zone);
  const actions = [event.acknowledgement, event.shelf?.action].map(byWhom).join(" ");
  return `${event.plant} alarm ${event.alarm} ${finding} ${since} ${others} ${account(event, zone)} ${actions}`;
}

interface Props {
  history: History;
  page: number;
  keep?: (event: AlarmEvent) => boolean;
  /** Leaves out the plant's name. */
  onePlant?: boolean;
}

/** The history, newest first. */
export function EventTable({
  history: { events, loading, failure, older },
  page,
  keep = () => true,
  onePlant,
}: Props): JSX.Element {
  const zone = useZone();
  const [room, setRoom] = useState(page);
  const kept = events.filter(keep).reverse();
  const more = (): void => {
    setRoom(room + 100);
    if (kept.length < room + 100) older?.();
  };
  return (
    <div class="panel flush">
      {kept.length > 0 && (
        <table class="list events" aria-label="History">
          <thead>
            <tr>
              <th>Recorded</th>
              <th>Severity</th>
              <th>Alarm</th>
              <th>Event</th>
              <th>Finding</th>
            </tr>
          </thead>
          <tbody>
            {kept.slice(0, room).map((event) => {
              const { finding, since } = verdict(event, zone);
              return (
                <tr key={event.cursor} data-cursor={event.cursor}>
                  <td class="nowrap muted">{stamp(event.record_time, zone)}</td>
                  <td>
                    <SeverityBadge severity={event.severity} open={event.type === "RAISED"} />
                  </td>
                  <td>
                    <a href={alarmAddress(event)} data-row>
                      {onePlant ? "alarm" : `${event.plant}, alarm`} {event.alarm}
                    </a>
                  </td>
                  <td class={event.type === "RAISED" ? "strong" : ""}>{account(event, zone)}</td>
                  <td>
                    {finding} <span class="muted since">{since}</span>
                  </td>
                </tr>
              );
            })}
          </tbody>
        </table>
      )}
      {failure && <Problem>The history cannot be read: {failure}.</Problem>}
      {kept.length === 0 && !loading && (
        <p class="muted nothing">
          {events.length === 0
            ? "There are no events."
            : `None of the newest ${counted(events.length, "event")} matches.`}
        </p>
      )}
      {loading && !failure && <p class="muted nothing">Reading the history…</p>}
      {(kept.length > room || older) && (
        <button class="more" onClick={more}>
          Show older events
        </button>
      )}
    </div>
  );
}
