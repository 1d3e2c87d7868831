// Alarms as they are marked on a time axis.
import type { AlarmEvent } from "../api/messages";
import { isSilence, likeliest, severityName } from "../words/verdict";
import { at, type Points, type Range } from "./points";

export interface Mark {
  alarm: number;
  onset: number;
  raised: number;
  /** Infinity while it is open. */
  cleared: number;
  /** The newest event that is known of it. */
  event: AlarmEvent;
}

/** One mark for each alarm of a fault among some events of one run, by rising number. */
export function marksOf(events: AlarmEvent[]): Mark[] {
  const marks = new Map<string, Mark>();
  for (const event of [...events].sort((a, b) => Number(a.cursor) - Number(b.cursor))) {
    if (isSilence(event)) continue;
    const raised = Number(event.raised_frame);
    marks.set(event.alarm, {
      alarm: Number(event.alarm),
      onset: Math.min(raised, Number(likeliest(event)?.onset_frame ?? raised)),
      raised,
      // An operator's later action carries a later frame.
      cleared: event.open ? Infinity : Math.min(Number(event.frame), marks.get(event.alarm)?.cleared ?? Infinity),
      event,
    });
  }
  return [...marks.values()].sort((a, b) => a.alarm - b.alarm);
}

/** Adds a stretch of frames to some that start no later, and joins it to the last if they touch. */
function extend(stretches: [number, number][], from: number, to: number): void {
  const before = stretches.at(-1);
  if (before && from <= before[1] + 1) before[1] = Math.max(before[1], to);
  else stretches.push([from, to]);
}

/** The first and last frame of each stretch in which any of the alarms is open. */
export function stretchesOpen(marks: Mark[]): Range[] {
  const open: [number, number][] = [];
  for (const { raised, cleared } of [...marks].sort((a, b) => a.raised - b.raised)) extend(open, raised, cleared - 1);
  return open;
}

/** The frames of a range that were in alarm. A wide point only says that some were; the marks say which. */
export function stretchesInAlarm(points: Points, marks: Mark[], range: Range): Range[] {
  const open = stretchesOpen(marks);
  const found: [number, number][] = [];
  const [start, end] = points.within(range);
  for (let i = start, next = 0; i < end; i++) {
    if (!points.alarm[i]) continue;
    const [from, to] = [at(points.first, i), at(points.last, i)];
    while ((open[next]?.[1] ?? Infinity) < from) next++;
    let beyond = next;
    while ((open[beyond]?.[0] ?? Infinity) <= to) beyond++;
    if (beyond === next) extend(found, from, to);
    for (const [raised, last] of open.slice(next, beyond)) extend(found, Math.max(from, raised), Math.min(to, last));
  }
  return found;
}

/** The name of its colour in the style sheet. */
export function markColour({ event }: Mark): string {
  return event.severity === "SEVERITY_UNSPECIFIED" ? "medium" : severityName(event.severity);
}

/** The frames that show how an alarm began, and how it ended if that was soon after. */
export function surroundings({ onset, raised, cleared }: Mark): Range {
  const end = cleared - raised <= 400 ? cleared : raised + 100;
  const margin = Math.max(60, (end - onset) / 2);
  return [onset - margin, end + margin];
}

/** The channels that some alarms name: first each one's likeliest, the newest alarm first. */
export function suspects(marks: Mark[]): string[] {
  const newest = [...marks].sort((a, b) => Number(b.event.open) - Number(a.event.open) || b.alarm - a.alarm);
  const named = newest.map(({ event }) =>
    event.candidates.flatMap(({ faults }) => faults.map(({ channel }) => channel)),
  );
  return [...new Set([...named.map(([first = ""]) => first), ...named.flat()])].filter(Boolean);
}
