import type { JSX } from "preact";
import { useMemo, useRef, useState } from "preact/hooks";
import type { AlarmEvent, Int64, Layout, Plant, Trace } from "../api/messages";
import { isEngine } from "../charts/engine_charts";
import { type Mark, marksOf, stretchesOpen, surroundings } from "../charts/marks";
import { Points } from "../charts/points";
import { RunCharts } from "../charts/run_charts";
import { confine } from "../charts/view";
import { SeverityBadge } from "../parts/badges";
import { Warnings } from "../parts/notes";
import { Evidence, VerdictText } from "../parts/verdict_text";
import { count, counted, percent } from "../words/numbers";
import { duration, isDate, moment, stretch } from "../words/times";
import { Summary } from "./summary";

export interface ReplayData {
  plant: Plant;
  log: string;
  layout: Layout;
  trace?: Trace;
  events: AlarmEvent[];
  /** How many were raised. `events` may cover fewer. */
  alarms: Int64 | number;
  frames: Int64 | number;
  rows: Int64 | number;
  warnings: string[];
}

const FIRST_LISTED = 10;

function AlarmEntry({
  mark,
  points,
  folded,
  show,
}: {
  mark: Mark;
  points: Points;
  folded: boolean;
  show: () => void;
}): JSX.Element {
  const [expanded, setExpanded] = useState(false);
  const { event, raised, cleared } = mark;
  const lasted = isEngine(points.layout)
    ? Number(event.time) - points.timeAt(raised)
    : (cleared - raised) * points.layout.sample_time;
  return (
    <li class={folded ? "entry folded" : "entry"}>
      <div>
        <b>Alarm {event.alarm}</b>
        <SeverityBadge severity={event.severity} open />
      </div>
      <div class="alarm-words">
        <VerdictText event={event} zone="utc" />
        <p class="muted">
          Raised at {moment(points.timeAt(raised), "utc")}.{" "}
          {event.open
            ? "Still open at the end of the log."
            : `Cleared at ${moment(Number(event.time), "utc")}, after ${duration(lasted)}.`}
        </p>
      </div>
      <div class="row end">
        <button onClick={show}>Show</button>
        <button aria-expanded={expanded} onClick={() => setExpanded(!expanded)}>
          Evidence
        </button>
      </div>
      {expanded && <Evidence event={event} zone="utc" />}
    </li>
  );
}

export function ReplayReport({
  plant,
  log,
  layout,
  trace,
  events,
  alarms,
  frames,
  rows,
  warnings,
}: ReplayData): JSX.Element {
  const points = useMemo(() => {
    const read = new Points(layout);
    if (trace) read.append(trace);
    return read;
  }, [layout, trace]);
  const marks = useMemo(() => marksOf(events), [events]);
  const [view, setView] = useState(points.extent);
  const [all, setAll] = useState(false);
  const charts = useRef<HTMLDivElement>(null);
  const open = marks.filter(({ event }) => event.open).length;
  const complete = marks.length === Number(alarms);
  const [first, last] = points.extent;
  const inAlarm = stretchesOpen(marks).reduce((sum, [from, to]) => sum + Math.min(to, last) - from + 1, 0);
  return (
    <>
      <Summary
        facts={{
          Log: log,
          Period: points.length > 0 ? stretch(points.timeAt(first), points.timeAt(last), "utc") : "none",
          Rows: count(rows),
          Frames: `${count(frames)}, one every ${isEngine(layout) ? "cycle" : duration(layout.sample_time)}`,
          ...(complete &&
            marks.length > 0 && {
              "In alarm": `${percent(inAlarm / Number(frames))} of the frames`,
            }),
          Detectors: layout.detectors.join(", "),
        }}
      >
        {Number(alarms) === 0
          ? "No alarm was raised."
          : `${counted(alarms, "alarm")} ${Number(alarms) === 1 ? "was" : "were"} raised.`}
        {complete &&
          marks.length > 0 &&
          (open === 0
            ? " None was open at the end of the log."
            : ` ${count(open)} ${open === 1 ? "was" : "were"} still open at the end of the log.`)}
        {!complete && ` The first ${count(marks.length)} are listed.`}
      </Summary>
      <Warnings warnings={[...warnings, ...(plant.status?.warnings ?? [])]} />
      {marks.length > 0 && (
        <section class="panel flush">
          <ul aria-label="Alarms">
            {marks.map((mark, index) => (
              <AlarmEntry
                key={mark.alarm}
                mark={mark}
                points={points}
                folded={!all && index >= FIRST_LISTED}
                show={() => {
                  setView(surroundings(mark));
                  charts.current?.scrollIntoView();
                }}
              />
            ))}
          </ul>
          {!all && marks.length > FIRST_LISTED && (
            <button class="more" onClick={() => setAll(true)}>
              Show all {count(marks.length)}
            </button>
          )}
        </section>
      )}
      {points.length > 0 && (
        <div ref={charts}>
          <RunCharts
            plant={plant}
            points={points}
            view={confine(view, points.extent)}
            marks={marks}
            zone="utc"
            show={setView}
          >
            <button onClick={() => setView(points.extent)}>Whole log</button>
          </RunCharts>
        </div>
      )}
      {isDate(points.timeAt(first)) && (
        <p class="muted">Times are in UTC. Those that the log gives without a zone are shown as written.</p>
      )}
    </>
  );
}
