import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { AlarmEvent } from "../api/messages";
import { SeverityBadge } from "../parts/badges";
import { Evidence, VerdictText } from "../parts/verdict_text";
import { alarmKey } from "../state/alarm_feed";
import { useZone } from "../state/preferences";
import { address } from "../state/route";
import { count } from "../words/numbers";
import { stamp, type Zone } from "../words/times";
import {
  byWhom,
  isSilence,
  needsAttention,
  severityName,
  severityRank,
  STATE_NAMES,
  whyCleared,
} from "../words/verdict";
import type { Handling } from "./handling_dialog";

const STATE_ORDER = ["STATE_UNACKNOWLEDGED", "STATE_CLEARED_UNACKNOWLEDGED", "STATE_ACKNOWLEDGED", "STATE_SHELVED"];

/** The most pressing first. An update does not move an alarm, unless it asks for attention again. */
export function byUrgency(a: AlarmEvent, b: AlarmEvent): number {
  return (
    STATE_ORDER.indexOf(a.state) - STATE_ORDER.indexOf(b.state) ||
    severityRank(b.severity) - severityRank(a.severity) ||
    Number(b.attention_cursor) - Number(a.attention_cursor)
  );
}

/** The plant's page, on the frames around an alarm. */
export function alarmAddress(event: AlarmEvent): string {
  return address("plant", { name: event.plant, alarm: isSilence(event) ? "" : event.alarm });
}

function story(event: AlarmEvent, zone: Zone): string[] {
  const { shelf, acknowledgement } = event;
  const recorded = stamp(event.record_time, zone);
  return [
    event.type === "RAISED" && `Raised at ${recorded}`,
    event.type === "UPDATED" && `Updated at ${recorded}`,
    !event.open && `Cleared${event.type === "CLEARED" ? ` at ${recorded}` : ""}: ${whyCleared(event)}`,
    acknowledgement && `Acknowledged at ${stamp(acknowledgement.record_time, zone)}${byWhom(acknowledgement)}`,
    shelf && `Shelved until ${stamp(shelf.expire_time, zone)}${byWhom(shelf.action)}`,
  ].filter((line) => typeof line === "string");
}

interface Props {
  alarms: AlarmEvent[];
  /** How many are shown at first, and added at each step. */
  page: number;
  /** Undefined if the user may only look. */
  handle: ((handling: Handling) => void) | undefined;
  /** On a plant's own page: turns its charts to an alarm. */
  reveal?: (event: AlarmEvent) => void;
}

function AlarmRow({ event, handle, reveal }: Pick<Props, "handle" | "reveal"> & { event: AlarmEvent }): JSX.Element {
  const zone = useZone();
  const [expanded, setExpanded] = useState(false);
  const shelving = event.shelf ? "Unshelve" : "Shelve";
  const acknowledge =
    handle && needsAttention(event) ? (): void => handle({ action: "Acknowledge", alarms: [event] }) : undefined;
  const shelve = handle && ((): void => handle({ action: shelving, alarms: [event] }));
  const open = (): void => (reveal ? reveal(event) : location.assign(alarmAddress(event)));
  const onKeyDown = (key: KeyboardEvent): void => {
    const action =
      key.key === "a"
        ? acknowledge
        : key.key === "s"
          ? shelve
          : key.key === "Enter" && key.target === key.currentTarget && open;
    if (!action || key.ctrlKey || key.metaKey || key.altKey) return;
    key.preventDefault();
    action();
  };
  const tone = event.state === "STATE_UNACKNOWLEDGED" ? `urgent ${severityName(event.severity)}` : "";
  return (
    <li class={`alarm-row ${tone}`} tabIndex={-1} data-row onKeyDown={onKeyDown}>
      <div class="alarm-state">
        <SeverityBadge severity={event.severity} open={event.open && !event.shelf} />
        <span class={needsAttention(event) ? "" : "muted"}>{STATE_NAMES[event.state]}</span>
      </div>
      <div class="alarm-source">
        {!reveal && <a href={alarmAddress(event)}>{event.plant}</a>}
        <span class="muted">alarm {event.alarm}</span>
      </div>
      <div class="alarm-words">
        <VerdictText event={event} zone={zone} />
        {story(event, zone).map((line) => (
          <p key={line} class="muted">
            {line}
          </p>
        ))}
      </div>
      <div class="row end alarm-actions">
        {acknowledge && (
          <button class="primary" title="Acknowledge (a)" onClick={acknowledge}>
            Acknowledge
          </button>
        )}
        {shelve && (
          <button title={`${shelving} (s)`} onClick={shelve}>
            {shelving}
          </button>
        )}
        {reveal && !isSilence(event) && (
          <button title="Show the frames around it (Enter)" onClick={open}>
            Show
          </button>
        )}
        <button aria-expanded={expanded} disabled={isSilence(event)} onClick={() => setExpanded(!expanded)}>
          Evidence
        </button>
      </div>
      {expanded && <Evidence event={event} zone={zone} />}
    </li>
  );
}

export function AlarmList({ alarms, page, ...actions }: Props): JSX.Element {
  const [pages, setPages] = useState(1);
  const hidden = alarms.length - pages * page;
  return (
    <div class="panel flush">
      <ul aria-label="Alarms" class={actions.reveal ? "own-alarms" : ""}>
        {alarms.slice(0, pages * page).map((event) => (
          <AlarmRow key={alarmKey(event)} event={event} {...actions} />
        ))}
      </ul>
      {hidden > 0 && (
        <button class="more" onClick={() => setPages(2 * pages + 1)}>
          Show more ({count(hidden)} not shown)
        </button>
      )}
    </div>
  );
}
