// Each state has its own shape and word, so that colour is never the only cue.
import type { JSX } from "preact";
import type { Condition, PlantState, Severity } from "../api/messages";
import { severityName } from "../words/verdict";

const SHAPES: Record<string, string> = {
  critical: "M5 1h6l4 4v6l-4 4H5l-4-4V5z",
  high: "M8 .5 15.5 8 8 15.5.5 8z",
  medium: "M8 1.5 15.5 14.5H.5z",
  low: "M.5 2.5h15L8 14.5z",
  silent: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2M4 12l8-8",
  unmonitored: "M2.5 2.5h11v11h-11zM5.5 5.5l5 5m0-5-5 5",
  shelved: "M2 4h12v3H2zM3.5 7v6h9V7",
  idle: "M4 8h8",
  settings: "M2 5h12M2 11h12M6 2.5v5M10 8.5v5",
  healthy: "m3.5 8.5 3 3 6-7",
};

export function Shape({ name, hollow = false }: { name: string; hollow?: boolean }): JSX.Element {
  return (
    <svg class={`shape ${name} ${hollow ? "hollow" : ""}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={SHAPES[name]} />
    </svg>
  );
}

function Badge({ shape, hollow, children }: { shape: string; hollow?: boolean; children: string }): JSX.Element {
  return (
    <span class="badge">
      <Shape name={shape} hollow={hollow} />
      {children}
    </span>
  );
}

/** It is hollow once the alarm has cleared. */
export function SeverityBadge({ severity, open }: { severity: Severity; open: boolean }): JSX.Element {
  const name = severityName(severity);
  return (
    <Badge shape={name} hollow={!open}>
      {name.charAt(0).toUpperCase() + name.slice(1)}
    </Badge>
  );
}

export const CONDITION_NAMES: Record<Condition, string> = {
  ALARM: "Alarm",
  SILENT: "Silent",
  UNMONITORED: "Not monitored",
  IDLE: "Idle",
  HEALTHY: "Healthy",
};

export function ConditionBadge({ state: { condition, severity } }: { state: PlantState }): JSX.Element {
  if (condition !== "ALARM") return <Badge shape={condition.toLowerCase()}>{CONDITION_NAMES[condition]}</Badge>;
  const name = severity === "SEVERITY_UNSPECIFIED" ? "shelved" : severityName(severity);
  return <Badge shape={name}>{`Alarm, ${name}`}</Badge>;
}
