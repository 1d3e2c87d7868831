import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { AlarmEvent } from "../api/messages";
import { Empty } from "../parts/notes";
import { matcher, Search } from "../parts/search";
import { useCell } from "../state/cell";
import { useHistory } from "../state/history";
import { useZone } from "../state/preferences";
import { address, amend, type Parameters } from "../state/route";
import type { Session } from "../state/session";
import { count } from "../words/numbers";
import { needsAttention, SEVERITIES, severityName, severityRank } from "../words/verdict";
import { AlarmList, byUrgency } from "./alarm_list";
import { EventTable, wordsOf } from "./event_table";
import { type Handling, HandlingDialog } from "./handling_dialog";

const PAGE = 50;

const TABS = [
  { show: "", name: "Active", none: "No active alarms", holds: (event: AlarmEvent) => !event.shelf },
  { show: "unacknowledged", name: "Unacknowledged", none: "Nothing waits to be acknowledged", holds: needsAttention },
  { show: "shelved", name: "Shelved", none: "Nothing is shelved", holds: (event: AlarmEvent) => Boolean(event.shelf) },
];

function HistoryTab({
  session,
  plant,
  keep,
}: {
  session: Session;
  plant: string;
  keep: (event: AlarmEvent) => boolean;
}): JSX.Element {
  return <EventTable history={useHistory(session, plant)} page={100} keep={keep} />;
}

export function AlarmsView({ session, parameters }: { session: Session; parameters: Parameters }): JSX.Element {
  const { q, show = "", severity = "", plant = "", updates } = parameters;
  const zone = useZone();
  const standing = useCell(session.alarms.standing);
  const [handling, setHandling] = useState<Handling>();
  const handle = session.caller.may.handle_alarms ? setHandling : undefined;

  const matches = matcher(q);
  const least = SEVERITIES.map(severityName).indexOf(severity);
  const keep = (event: AlarmEvent): boolean =>
    (!plant || event.plant === plant) && severityRank(event.severity) >= least && matches(() => wordsOf(event, zone));
  const kept = (standing ?? []).filter(keep);
  const tab = TABS.find((candidate) => candidate.show === show);
  const shown = tab ? kept.filter(tab.holds).sort(byUrgency) : [];
  const unseen = shown.filter(needsAttention);
  const filtered = Boolean(q ?? "") || Boolean(severity || plant);

  return (
    <div class="stack">
      <div class="row">
        <h1>Alarms</h1>
        <span class="muted grow">{!handle && "This token may look, but not acknowledge or shelve."}</span>
        <Search label="Search alarms" query={q} />
      </div>
      <div class="row">
        <nav class="segments tabs" aria-label="Kinds of alarm">
          {TABS.map((each) => (
            <a key={each.show} href={address("alarms", { ...parameters, show: each.show })} aria-current={each === tab}>
              {each.name} <span class="tally">{count(kept.filter(each.holds).length)}</span>
            </a>
          ))}
          <a href={address("alarms", { ...parameters, show: "history" })} aria-current={!tab}>
            History
          </a>
        </nav>
        <select
          aria-label="Severity"
          value={severity}
          onChange={(event) => amend({ severity: event.currentTarget.value })}
        >
          <option value="">Any severity</option>
          <option value="medium">Medium and up</option>
          <option value="high">High and up</option>
          <option value="critical">Critical</option>
        </select>
        {plant && (
          <button class="clip" title="Show all plants" onClick={() => amend({ plant: "" })}>
            Only {plant} ✕
          </button>
        )}
        {!tab && (
          <label class="check">
            <input
              type="checkbox"
              checked={updates !== "no"}
              onChange={() => amend({ updates: updates === "no" ? "" : "no" })}
            />{" "}
            With updates
          </label>
        )}
        <span class="grow" />
        {handle && unseen.length > 1 && (
          <button onClick={() => handle({ action: "Acknowledge", alarms: unseen })}>
            Acknowledge all {count(unseen.length)}
          </button>
        )}
      </div>
      {!tab ? (
        <HistoryTab
          key={plant}
          session={session}
          plant={plant}
          keep={(event) => (updates !== "no" || event.type !== "UPDATED") && keep(event)}
        />
      ) : !standing ? (
        <p class="muted">Listing the alarms…</p>
      ) : shown.length > 0 ? (
        <AlarmList alarms={shown} page={PAGE} handle={handle} />
      ) : (
        <Empty title={filtered ? "No alarm matches" : tab.none}>
          {filtered && <a href={address("alarms", { show })}>Remove the filters</a>}
        </Empty>
      )}
      {handling && <HandlingDialog session={session} handling={handling} close={() => setHandling(undefined)} />}
    </div>
  );
}
