import type { ComponentChildren, JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { DesignRequest, Plant } from "../api/messages";
import { CostCurve } from "../charts/cost_curve";
import { HeatMap } from "../charts/heat_map";
import { RangeCurves } from "../charts/range_curves";
import { FaultSizes } from "../parts/fault_sizes";
import { Empty, Problem, Warnings } from "../parts/notes";
import { matcher, Search } from "../parts/search";
import { useCell } from "../state/cell";
import { type Job, useJob } from "../state/job";
import { useDefinition } from "../state/results";
import { address, type Parameters } from "../state/route";
import type { Session } from "../state/session";
import { count, counted, money } from "../words/numbers";
import { NoPlants } from "./fleet_view";

const MOST_OFFERED = 60;
/** Just above 0, as the command's "any", and then each twentieth. */
const SHARES = Array.from({ length: 21 }, (_, i) => Math.max(1e-9, i / 20));
const SEARCH_SECONDS = 20;

interface Question extends DesignRequest {
  plant: Plant;
}

function JobPanel({
  title,
  job,
  children,
}: {
  title: string;
  job: Job<{ progress?: { share_done: number } }>;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <section class="panel" aria-label={title}>
      <h2>{title}</h2>
      {job.running && (
        <div class="row">
          <progress class="grow" aria-label="Progress" value={job.response?.progress?.share_done ?? 0} />
          <button onClick={job.cancel}>Cancel</button>
        </div>
      )}
      {job.failure && <Problem>{job.failure}</Problem>}
      {children}
    </section>
  );
}

function PlacementPanel({ session, question }: { session: Session; question: Question }): JSX.Element {
  const request = useMemo(() => ({ ...question, curve: SHARES, time_limit: SEARCH_SECONDS }), [question]);
  const job = useJob(session.client, "AnalysisService/StreamPlaceSensors", request);
  const placement = job.response?.placement;
  return (
    <>
      <JobPanel title="Which sensors to buy" job={job}>
        {placement && <CostCurve curve={placement.curve} />}
      </JobPanel>
      <Warnings warnings={placement?.warnings ?? []} />
    </>
  );
}

function Answers({ session, question }: { session: Session; question: Question }): JSX.Element {
  const job = useJob(session.client, "AnalysisService/StreamAnalyze", question);
  const analysis = job.response?.analysis;
  const { candidates } = question.plant;
  return (
    <div class={(analysis?.faults.length ?? 0) > 8 ? "stack" : "columns"}>
      <div class="stack">
        <JobPanel
          title={`Which faults can be told apart${analysis ? `, over ${counted(analysis.profile.length, "frame")}` : ""}`}
          job={job}
        >
          {analysis?.table && <HeatMap table={analysis.table} />}
        </JobPanel>
        {analysis && (
          <section class="panel">
            <h2>Smallest sizes</h2>
            <FaultSizes analysis={analysis} />
          </section>
        )}
        {analysis && <RangeCurves faults={analysis.table?.faults ?? []} points={analysis.points} />}
        <Warnings warnings={analysis?.warnings ?? []} />
      </div>
      <div class="stack">
        {candidates.length > question.with_candidates.length ? (
          <PlacementPanel session={session} question={question} />
        ) : (
          <Empty title="No sensors to choose from">
            {candidates.length > 0 ? (
              <p>Every candidate counts as installed.</p>
            ) : (
              <p>
                List those that could be bought under <code>candidates</code> in the plant file, and their cost curve is
                drawn here.
              </p>
            )}
          </Empty>
        )}
      </div>
    </div>
  );
}

function Study({ session, plant }: { session: Session; plant: Plant }): JSX.Element {
  const [question, setQuestion] = useState<Question>({ plant, window: { frames: 20 }, with_candidates: [] });
  const ask = (form: HTMLFormElement): void => {
    const fields = new FormData(form);
    const window = { frames: Number(fields.get("frames")), shape: fields.get("shape") as string };
    setQuestion({ plant, window, with_candidates: fields.getAll("with") as string[] });
  };
  return (
    <>
      <form
        class="panel row"
        onChange={(event) => event.currentTarget.requestSubmit()}
        onSubmit={(event) => {
          event.preventDefault();
          ask(event.currentTarget);
        }}
      >
        <label class="check">
          Window <input name="frames" type="number" min={1} max={10000} required defaultValue="20" /> frames
        </label>
        <label class="check">
          Fault shape
          <select name="shape">
            <option value="CONSTANT">constant</option>
            <option value="STEP">step</option>
            <option value="RAMP">ramp</option>
          </select>
        </label>
        <span class="grow" />
        <button type="submit">Run again</button>
        {plant.candidates.length > 0 && (
          <div class="row candidates" role="group" aria-label="Count as installed">
            <span class="muted">Count as installed:</span>
            {plant.candidates.map(({ name, cost = 1 }) => (
              <label key={name} class="check">
                <input type="checkbox" name="with" value={name} /> {name} <span class="muted">{money(cost)}</span>
              </label>
            ))}
          </div>
        )}
      </form>
      <Answers session={session} question={question} />
    </>
  );
}

function OnePlant({ session, name }: { session: Session; name: string }): JSX.Element {
  const { plant, failure } = useDefinition(session.client, name);
  return (
    <div class="stack">
      <div class="row">
        <h1 class="grow">Design of {name}</h1>
        <span class="row">
          <a href={address("plant", { name })}>Live charts</a>
          <a href={address("design")}>Another plant</a>
        </span>
      </div>
      {failure && <Problem>{failure}</Problem>}
      {plant && <Study session={session} plant={plant} />}
    </div>
  );
}

function PlantChoice({ session, query }: { session: Session; query: string | undefined }): JSX.Element {
  const plants = useCell(session.fleet.plants);
  if (plants?.size === 0) return <NoPlants />;
  const matches = matcher(query);
  const names = [...(plants?.keys() ?? [])].filter((name) => matches(() => name));
  return (
    <div class="stack">
      <div class="row">
        <h1>Design</h1>
        <span class="muted grow">Choose a plant, to see which faults can be told apart and which sensors to buy.</span>
        <Search label="Search plants" query={query} />
      </div>
      <div class="choices">
        {names.slice(0, MOST_OFFERED).map((name) => (
          <a key={name} class="panel clip" href={address("design", { plant: name })} title={name} data-row>
            {name}
          </a>
        ))}
      </div>
      {names.length > MOST_OFFERED && (
        <p class="muted">And {count(names.length - MOST_OFFERED)} more. Search to find them.</p>
      )}
      {plants && names.length === 0 && <Empty title="No plant matches" />}
    </div>
  );
}

export function DesignView({
  session,
  parameters: { plant, q },
}: {
  session: Session;
  parameters: Parameters;
}): JSX.Element {
  if (!session.caller.may.run_jobs) {
    return (
      <Empty title="This token may not run jobs">
        <p>
          The design tools need the role <code>operator</code> or <code>admin</code>.
        </p>
      </Empty>
    );
  }
  return plant ? <OnePlant key={plant} session={session} name={plant} /> : <PlantChoice session={session} query={q} />;
}
