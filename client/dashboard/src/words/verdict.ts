// Alarms in words. The server's summary is one sentence; the pages need its parts, and the time.
import type { AlarmEvent, AlarmState, Explanation, FaultEstimate, OperatorAction, Severity } from "../api/messages";
import { abridged, figure, withUnit } from "./numbers";
import { isDate, moment, type Zone } from "./times";

export const SEVERITIES: Severity[] = ["SEVERITY_LOW", "SEVERITY_MEDIUM", "SEVERITY_HIGH", "SEVERITY_CRITICAL"];

export function severityRank(severity: Severity): number {
  return SEVERITIES.indexOf(severity);
}

/** "SEVERITY_HIGH" is "high". */
export function severityName(severity: Severity): string {
  return severity.slice("SEVERITY_".length).toLowerCase();
}

export const STATE_NAMES: Record<AlarmState, string> = {
  STATE_UNSPECIFIED: "Unknown",
  STATE_UNACKNOWLEDGED: "Unacknowledged",
  STATE_ACKNOWLEDGED: "Acknowledged",
  STATE_CLEARED_UNACKNOWLEDGED: "Cleared, unacknowledged",
  STATE_SHELVED: "Shelved",
  STATE_NORMAL: "Normal",
};

export function needsAttention(event: AlarmEvent): boolean {
  return event.state === "STATE_UNACKNOWLEDGED" || event.state === "STATE_CLEARED_UNACKNOWLEDGED";
}

export function isSilence(event: AlarmEvent): boolean {
  return event.alarm === "0";
}

export function likeliest(event: AlarmEvent): FaultEstimate | undefined {
  return event.candidates[0]?.faults[0];
}

function effect(fault: FaultEstimate): string {
  const size = Number(fault.size);
  const sensor = fault.place === "SENSOR";
  switch (fault.kind) {
    case "GAIN":
      if (size === 0) return sensor ? "is dead and reads only noise" : "is dead and has no effect";
      return sensor
        ? `reads ${figure(100 * size)}% of the true value`
        : `delivers ${figure(100 * size)}% of what is commanded`;
    case "NOISE":
      return `is noisier by a standard deviation of ${withUnit(figure(Math.sqrt(size)), fault.unit.replace(/^\((.*)\)\^2$/, "$1"))}`;
    case "STUCK":
      return `is stuck at ${withUnit(figure(size, 7), fault.unit)}`;
    case "MISSING":
      return "sends no values";
    default: {
      const amount = withUnit(figure(Math.abs(size)), fault.unit);
      return sensor
        ? `reads ${amount} ${size > 0 ? "high" : "low"}`
        : `delivers ${amount} ${size > 0 ? "more" : "less"} than commanded`;
    }
  }
}

function isExplained(fault: FaultEstimate): boolean {
  return ["BIAS", "GAIN", "MODEL", "NOISE", "STUCK", "MISSING", "MISFIRE"].includes(fault.kind);
}

/** "at positions 38 to 47" */
export function positions(first: number, last: number): string {
  return first === last ? `at position ${first}` : `at positions ${first} to ${last}`;
}

/** Where on a sheet it is, after a space. Empty for any other plant. */
function whereAcross({ across }: FaultEstimate): string {
  return across ? ` ${positions(across.first_position, across.last_position)}` : "";
}

function clause(fault: FaultEstimate): string {
  if (fault.kind === "MISFIRE")
    return `${fault.fault.replace("_", " ")} misfires in ${figure(100 * Number(fault.size))}% of its cycles`;
  const [channel, where] = [fault.across?.channel ?? fault.channel, whereAcross(fault)];
  if (!fault.channel || fault.kind === "MODEL")
    return `the fault ${fault.fault}${where}${fault.kind === "BIAS" ? `, of size ${figure(Number(fault.size))}` : ""}`;
  return `${channel} ${effect(fault)}${where}${fault.fault && fault.fault !== channel ? ` (${fault.fault})` : ""}`;
}

/** One explanation, but for the faults that have alarms of their own. */
export function explain(explanation: Explanation): string {
  const own = explanation.faults.filter((fault, index) => index === 0 || !fault.in_other_alarm);
  const clauses = own.filter(isExplained).map(clause);
  const unexplained = own.filter((fault) => !isExplained(fault));
  const channels = unexplained.map((fault) => fault.across?.channel ?? fault.channel).filter(Boolean);
  if (unexplained.length > 0)
    clauses.push(
      `no listed fault explains the data${unexplained.map(whereAcross).join("")}${channels.length > 0 ? `; it shows most in ${channels.join(", then ")}` : ""}`,
    );
  return clauses.join(", and ");
}

interface Verdict {
  /** "tube_temp reads 1.5 degC high" */
  finding: string;
  /** "since 2026-03-01 12:03:10 UTC" */
  since: string;
  /** "the other candidate is: ...", or empty. */
  others: string;
}

export function verdict(event: AlarmEvent, zone: Zone): Verdict {
  const [best, ...rest] = event.candidates;
  const fault = likeliest(event);
  if (!best || !fault) return { finding: event.summary, since: "", others: "" };
  const time = Number(fault.onset_time);
  const onset = isDate(time) ? moment(time, zone) : `${moment(time, zone)} (frame ${fault.onset_frame})`;
  if (isSilence(event))
    return { finding: event.summary, since: Number(fault.onset_frame) < 0 ? "" : `last frame at ${onset}`, others: "" };
  // Only the server knows the text of the equations.
  const own = ["OUT_OF_DOMAIN", "DIVERGED"].includes(fault.kind);
  const listed = abridged(rest.map(explain), 2, "; or ", "; or ");
  return {
    finding: own ? event.summary : explain(best),
    since: `${event.open ? "since" : "from"} ${onset}`,
    others: listed && `${rest.length === 1 ? "The other candidate is" : "The other candidates are"}: ${listed}`,
  };
}

export function whyCleared(event: AlarmEvent): string {
  switch (event.clear_reason) {
    case "CLEAR_REASON_NEW_RUN":
      return "a new run began, so the fault may remain";
    case "CLEAR_REASON_PLANT_UPDATED":
      return "the plant was updated, so the fault may remain";
    case "CLEAR_REASON_PLANT_DELETED":
      return "the plant was deleted";
    case "CLEAR_REASON_STATE_LOST":
      return "the stored snapshot was damaged, so the fault may remain";
    default:
      return isSilence(event) ? "the silence is over" : "the fault is gone";
  }
}

/** " by Ana: fitter called" */
export function byWhom(action: OperatorAction | undefined): string {
  if (!action) return "";
  const token = action.token_name && action.token_name !== action.actor ? ` with the token ${action.token_name}` : "";
  return `${action.actor && ` by ${action.actor}`}${token}${action.comment && `: ${action.comment}`}`;
}
