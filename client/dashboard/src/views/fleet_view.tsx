import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import type { AlarmEvent, Condition, PlantState } from "../api/messages";
import { CONDITION_NAMES, ConditionBadge, Shape } from "../parts/badges";
import { LongList } from "../parts/long_list";
import { Empty } from "../parts/notes";
import { matcher, Search } from "../parts/search";
import { useCell } from "../state/cell";
import { address, amend, type Parameters } from "../state/route";
import type { Session } from "../state/session";
import { count, counted } from "../words/numbers";
import { needsAttention, severityName, severityRank } from "../words/verdict";

const CONDITIONS: Condition[] = ["ALARM", "SILENT", "UNMONITORED", "IDLE", "HEALTHY"];

/** Higher is worse: what is open by its severity, then what is blind, then what waits to be seen. */
function badness(plant: PlantState, unseen: number): number {
  const open = severityRank(plant.severity);
  if (open >= 0)
    return 100 + 10 * open + (plant.unacknowledged_alarms > 0 ? 2 : 0) + (plant.condition === "ALARM" ? 1 : 0);
  if (plant.condition === "UNMONITORED") return 90;
  if (unseen > 0) return 80;
  return CONDITIONS.length - CONDITIONS.indexOf(plant.condition);
}

function countUnseen(alarms: AlarmEvent[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const { plant } of alarms.filter(needsAttention)) counts.set(plant, (counts.get(plant) ?? 0) + 1);
  return counts;
}

export function NoPlants(): JSX.Element {
  return (
    <Empty title="No plants yet">
      <p>Register a plant file with this server, and it appears here:</p>
      <pre>faultline plants add plant.yaml --server {location.hostname}:7450</pre>
      <p>Or register it and stream a log in one step:</p>
      <pre>faultline replay plant.yaml log.csv --server {location.hostname}:7450 --rate 10</pre>
      <p class="muted">
        7450 is the default of the server's <code>--listen</code>. If you have no model,{" "}
        <code>faultline learn healthy.csv -o plant.yaml</code> makes a plant file from a log.
      </p>
    </Empty>
  );
}

function Counter({
  condition,
  plants,
  chosen,
}: {
  condition: Condition;
  plants: PlantState[];
  chosen: boolean;
}): JSX.Element {
  const name = condition.toLowerCase();
  const worst = plants.reduce<PlantState["severity"]>(
    (most, { severity }) => (severityRank(severity) > severityRank(most) ? severity : most),
    "SEVERITY_UNSPECIFIED",
  );
  const shape = condition !== "ALARM" ? name : severityRank(worst) < 0 ? "medium" : severityName(worst);
  return (
    <button
      class={plants.length > 0 ? "counter" : "counter none"}
      aria-pressed={chosen}
      onClick={() => amend({ state: chosen ? "" : name })}
    >
      <span class="badge">
        <Shape name={shape} />
        {CONDITION_NAMES[condition]}
      </span>{" "}
      <b>{count(plants.length)}</b>
    </button>
  );
}

function remark(plant: PlantState, unseen: number): string {
  if (plant.summary || plant.problem) return [plant.summary, plant.problem].filter(Boolean).join("; ");
  if (unseen > 0) return `${counted(unseen, "alarm")} came and went unseen`;
  return plant.condition === "IDLE" ? "no run is under way" : "";
}

export function FleetView({
  session,
  parameters: { q, state },
}: {
  session: Session;
  parameters: Parameters;
}): JSX.Element {
  const plants = useCell(session.fleet.plants);
  const standing = useCell(session.alarms.standing);
  const unseen = useMemo(() => countUnseen(standing ?? []), [standing]);
  const ranked = useMemo(
    () =>
      [...(plants?.values() ?? [])]
        .map((plant) => ({ plant, badness: badness(plant, unseen.get(plant.name) ?? 0) }))
        .sort((a, b) => b.badness - a.badness)
        .map(({ plant }) => plant),
    [plants, unseen],
  );
  if (!plants) return <p class="muted">Listing the plants…</p>;
  if (plants.size === 0) {
    return session.caller.all_plants ? (
      <NoPlants />
    ) : (
      <Empty title="No plants yet">
        <p>This token is limited to plants that the server does not have.</p>
      </Empty>
    );
  }

  const matches = matcher(q);
  const shown = ranked.filter(
    (plant) => (!state || plant.condition.toLowerCase() === state) && matches(() => `${plant.name} ${plant.summary}`),
  );
  const row = (plant: PlantState, index: number): JSX.Element => {
    const waiting = unseen.get(plant.name) ?? 0;
    const words = remark(plant, waiting);
    const tone = plant.unacknowledged_alarms > 0 ? `urgent ${severityName(plant.severity)}` : "";
    return (
      <li key={plant.name} aria-posinset={index + 1} aria-setsize={shown.length}>
        <a class={`plant-row ${tone}`} href={address("plant", { name: plant.name })} data-row>
          <ConditionBadge state={plant} />
          <b class="clip" title={plant.name}>
            {plant.name}
          </b>
          <span class={plant.summary ? "clip" : "clip muted"} title={words}>
            {words}
          </span>
          <span class="nowrap">
            {waiting > 0 ? (
              <b>{count(waiting)} unacknowledged</b>
            ) : (
              plant.open_alarms > 0 && `${count(plant.open_alarms)} open`
            )}
          </span>
          <span class="muted">{plant.connected ? "connected" : "none"}</span>
        </a>
      </li>
    );
  };
  return (
    <div class="stack">
      <div class="row">
        <h1>Fleet</h1>
        <span class="muted grow" role="status">
          {shown.length < plants.size && `${count(shown.length)} of `}
          {counted(plants.size, "plant")}, worst first
        </span>
        <Search label="Search plants" query={q} />
      </div>
      <div class="counters" role="group" aria-label="Show only">
        {CONDITIONS.map((condition) => (
          <Counter
            key={condition}
            condition={condition}
            plants={ranked.filter((plant) => plant.condition === condition)}
            chosen={state === condition.toLowerCase()}
          />
        ))}
      </div>
      {shown.length === 0 ? (
        <Empty title="No plant matches">
          <a href={address("fleet")}>Show all plants</a>
        </Empty>
      ) : (
        <div class="panel flush">
          <div class="plant-row heading" aria-hidden="true">
            <span>State</span>
            <span>Plant</span>
            <span>Finding</span>
            <span>Alarms</span>
            <span>Gateway</span>
          </div>
          <LongList label="Plants" items={shown} row={row} />
        </div>
      )}
    </div>
  );
}
