import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { AlarmEvent } from "../api/messages";
import { type Mark, marksOf, surroundings } from "../charts/marks";
import type { Points, Range } from "../charts/points";
import { RunCharts } from "../charts/run_charts";
import { confine, zoomed } from "../charts/view";
import { ConditionBadge } from "../parts/badges";
import { useKeys } from "../parts/keys";
import { Empty, Problem, Warnings } from "../parts/notes";
import { useCell } from "../state/cell";
import { useHistory } from "../state/history";
import { useZone } from "../state/preferences";
import { type Run, useDefinition, useResults } from "../state/results";
import { address, amend } from "../state/route";
import type { Session } from "../state/session";
import { duration } from "../words/times";
import { isSilence } from "../words/verdict";
import { AlarmList, byUrgency } from "./alarm_list";
import { EventTable } from "./event_table";
import { type Handling, HandlingDialog } from "./handling_dialog";

const USUAL_FRAMES = 600;
const SPAN_SECONDS = [0.1, 1, 10, 60, 300, 900, 3600, 8 * 3600, 86400, 7 * 86400, 30 * 86400, 365 * 86400];

/** How many of the newest frames are shown. "auto" reaches back to each open alarm, and the newest unseen one. */
type Span = number | "auto";

function liveView(points: Points, span: Span, standing: Mark[]): Range {
  const [, newest] = points.extent;
  const current = standing.filter((mark) => mark.event.open || mark === standing.at(-1));
  const reach = Math.max(USUAL_FRAMES, ...current.map(({ onset }) => 1.15 * (newest - onset) + 30));
  return confine([newest - (span === "auto" ? reach : span), newest], points.extent);
}

function spansFor(sampleTime: number): { name: string; span: Span }[] {
  const fitting = SPAN_SECONDS.filter((seconds) => seconds / sampleTime >= 60).slice(0, 4);
  return [
    { name: "Auto", span: "auto" },
    ...fitting.map((seconds) => ({ name: duration(seconds), span: seconds / sampleTime })),
    { name: "All", span: Infinity },
  ];
}

function frozen(run: Run): Run {
  return { ...run, points: run.points.copy() };
}

interface Props {
  session: Session;
  name: string;
  /** The number of an alarm to turn to. */
  alarm: string | undefined;
}

export function PlantView({ session, name, alarm }: Props): JSX.Element {
  const zone = useZone();
  const plants = useCell(session.fleet.plants);
  const lost = useCell(session.fleet.failure) !== "";
  const standing = (useCell(session.alarms.standing) ?? []).filter((event) => event.plant === name).sort(byUrgency);
  const history = useHistory(session, name);
  const { run: live, failure } = useResults(session.client, name);
  const { plant } = useDefinition(session.client, name, live?.revision);
  const [handling, setHandling] = useState<Handling>();
  const [span, setSpan] = useState<Span>("auto");
  // A paused page has its own copy of the points, which neither thinning nor a new run can change.
  const [paused, setPaused] = useState<{ run: Run; view: Range; alarm?: string }>();

  const state = plants?.get(name);
  const run = paused?.run ?? live;
  const marksIn = (shown: Run | undefined, events: AlarmEvent[]): Mark[] =>
    marksOf(events.filter((event) => event.run_id === shown?.id && event.revision === shown.revision));
  const known = [...history.events, ...standing];
  const view =
    run &&
    (paused?.view ??
      liveView(
        run.points,
        span,
        marksIn(
          run,
          standing.filter((event) => !event.shelf),
        ),
      ));

  const show = (range: Range): void => {
    if (run) setPaused({ ...paused, run: paused?.run ?? frozen(run), view: confine(range, run.points.extent) });
  };
  const resume = (): void => {
    setPaused(undefined);
    amend({ alarm: "" });
  };
  const toggle = (): void => (paused ? resume() : view && show(view));
  useKeys({ p: toggle });

  const wanted = marksIn(live, known).find((mark) => String(mark.alarm) === alarm);
  const held = wanted && live && live.points.length > 0 && wanted.cleared >= live.points.extent[0];
  useEffect(() => {
    if (!held || history.loading || paused?.alarm === alarm) return;
    setPaused({ run: frozen(live), view: confine(surroundings(wanted), live.points.extent), alarm });
  }, [held, history.loading, paused?.alarm, alarm, live, wanted]);
  useEffect(() => {
    // The alarm may be older than the events that have been read so far.
    if (alarm && history.events.every((event) => isSilence(event) || Number(event.alarm) > Number(alarm)))
      history.older?.();
  }, [alarm, history]);
  const reveal = (event: AlarmEvent): void => {
    setPaused(paused && { ...paused, alarm: undefined });
    amend({ alarm: event.alarm });
  };

  if (plants && !state) {
    return (
      <Empty title={`There is no plant named ${name}`}>
        <p>It may have been deleted{session.caller.all_plants ? "" : ", or this token may not see it"}.</p>
        <p>
          <a href={address("fleet")}>Go to the fleet</a> or to{" "}
          <a href={address("alarms", { show: "history", plant: name })}>its alarm history</a>.
        </p>
      </Empty>
    );
  }
  return (
    <div class="stack">
      <div class="row">
        <h1>{name}</h1>
        {state && <ConditionBadge state={state} />}
        <span class="muted grow facts-line">
          {plant &&
            `Revision ${plant.revision} · a frame every ${plant.engine ? "cycle" : duration(plant.sample_time)} · `}
          {state && (state.connected ? "gateway connected" : "no gateway connected")}
        </span>
        <a href={address("alarms", { show: "history", plant: name })}>History</a>
        <a href={address("design", { plant: name })}>Design</a>
      </div>
      {state?.problem && <Problem>{state.problem}</Problem>}
      {failure && !lost && <Problem>The charts are not being updated: {failure}.</Problem>}
      {alarm && live && !held && paused?.alarm !== alarm && !history.loading && (
        <Problem>
          The server does not hold the frames of alarm {alarm}. It keeps those of the current run, since its own start.
        </Problem>
      )}
      {standing.length > 0 && (
        <AlarmList
          alarms={standing}
          page={3}
          handle={session.caller.may.handle_alarms ? setHandling : undefined}
          reveal={reveal}
        />
      )}
      {run && view && run.points.length > 0 ? (
        <RunCharts
          key={run.revision}
          plant={plant}
          points={run.points}
          view={view}
          marks={marksIn(run, known)}
          zone={zone}
          show={show}
          zoom={(factor) => (paused ? show(zoomed(view, factor)) : setSpan(factor * (view[1] - view[0])))}
        >
          <button class={paused ? "primary pause" : "pause"} title="Pause or resume (p)" onClick={toggle}>
            {paused ? "Resume" : "Pause"}
          </button>
          <span class={paused ? "mode paused" : "mode"} role="status">
            {paused
              ? "Paused"
              : lost || failure
                ? "Stale"
                : state?.connected && state.condition !== "SILENT"
                  ? "Live"
                  : "No new frames"}
          </span>
          <div class="segments" role="group" aria-label="Span">
            {spansFor(run.points.layout.sample_time).map((choice) => (
              <button
                key={choice.name}
                aria-pressed={!paused && span === choice.span}
                onClick={() => {
                  setSpan(choice.span);
                  resume();
                }}
              >
                {choice.name}
              </button>
            ))}
          </div>
        </RunCharts>
      ) : live ? (
        <Empty title="No frames to draw">
          <p>
            {live.id
              ? "The server holds no frames of this run: they are kept in memory only."
              : "No gateway has sent this plant a frame."}{" "}
            The charts start with the next one.
          </p>
          <pre>faultline replay plant.yaml log.csv --server {location.hostname}:7450 --rate 10</pre>
        </Empty>
      ) : (
        !failure && <p class="muted">Reading the frames…</p>
      )}
      <h2>Recent events</h2>
      <EventTable history={history} page={8} onePlant />
      <Warnings warnings={plant?.status?.warnings ?? []} />
      {handling && <HandlingDialog session={session} handling={handling} close={() => setHandling(undefined)} />}
    </div>
  );
}
