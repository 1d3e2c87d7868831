import type { JSX } from "preact";
import type { Analysis, DesignRequest, Placement, PlaceRequest, Plant } from "../api/messages";
import { CostCurve } from "../charts/cost_curve";
import { HeatMap } from "../charts/heat_map";
import { RangeCurves, SteadyStates } from "../charts/range_curves";
import { FaultSizes } from "../parts/fault_sizes";
import { Warnings } from "../parts/notes";
import { count, counted, figure, money, reach } from "../words/numbers";
import { duration } from "../words/times";
import { Summary } from "./summary";

export interface AnalyzeData {
  plant: Plant;
  request: DesignRequest;
  analysis: Analysis;
}

export interface PlaceData {
  plant: Plant;
  request: PlaceRequest;
  placement: Placement;
}

function setting(plant: Plant, request: DesignRequest, profile: number[]): Record<string, string> {
  const named = request.window?.shape?.toLowerCase().replace("shape_unspecified", "") ?? "";
  const sensors =
    plant.outputs.length > 8 ? count(plant.outputs.length) : plant.outputs.map(({ name }) => name).join(", ");
  return {
    Window:
      counted(profile.length, "frame") +
      (plant.sample_time > 0 ? ` (${duration(profile.length * plant.sample_time)})` : ""),
    "Fault shape":
      named || (profile.every((value) => value === 1) ? "constant" : profile.map((value) => figure(value)).join(", ")),
    "Sensors installed": sensors || "none",
    ...(request.with_candidates.length > 0 && { "Counted as installed": request.with_candidates.join(", ") }),
  };
}

export function AnalyzeReport({ plant, request, analysis }: AnalyzeData): JSX.Element {
  const detectable = analysis.faults.filter((fault) => Number(fault.smallest_detectable) < Infinity);
  const isolable = detectable.filter((fault) => fault.confused_with.length === 0);
  return (
    <>
      <Summary facts={setting(plant, request, analysis.profile)}>
        Of {counted(analysis.faults.length, "fault")}, {count(detectable.length)} can be detected, and{" "}
        {count(isolable.length)} can be told from every other.
      </Summary>
      <Warnings warnings={analysis.warnings} />
      {analysis.table && (
        <section class="panel">
          <h2>Distinguishability</h2>
          <HeatMap table={analysis.table} against={analysis.against} />
        </section>
      )}
      <section class="panel">
        <h2>Smallest sizes</h2>
        <FaultSizes analysis={analysis} />
      </section>
      <RangeCurves faults={analysis.table?.faults ?? []} points={analysis.points} />
    </>
  );
}

function required({ requirement, reference }: PlaceRequest): string {
  const pairs = (requirement?.pairs ?? []).map(
    ({ fault, against, share, value }) =>
      `${fault || "each fault"} from ${against || "each other"}: ${share === undefined ? `D of ${figure(value ?? 0)}` : reach(share)}`,
  );
  const whole = reference ? "the reference plant reaches" : "all candidates reach";
  const share = requirement?.share;
  const general =
    share === undefined
      ? []
      : [reach(share) === "any" ? "that every pair can be told apart" : `${reach(share)} of what ${whole}`];
  return [...general, ...pairs].join("; ") || "the highest share on the curve that a set reaches";
}

export function PlaceReport({ plant, request, placement }: PlaceData): JSX.Element {
  const { choice, table, curve } = placement;
  const bought = plant.candidates.filter(({ name }) => choice?.sensors.includes(name));
  return (
    <>
      <Summary
        facts={{
          Required: required(request),
          ...(choice && { Reached: `${reach(Number(choice.reached_share))} on the weakest pair` }),
          ...setting(plant, request, placement.profile),
        }}
      >
        {!choice
          ? "No set was found."
          : bought.length === 0
            ? "Nothing needs to be bought."
            : `Buy ${count(bought.length)} of ${counted(plant.candidates.length, "candidate")}, for ${money(choice.cost)}. `}
        {choice &&
          bought.length > 0 &&
          (choice.optimal
            ? "That is proved to be the least."
            : `That is not proved to be the least, but no set costs less than ${money(choice.lower_bound)}.`)}
      </Summary>
      <Warnings warnings={placement.warnings} />
      {choice && bought.length > 0 && (
        <section class="panel">
          <h2>To buy</h2>
          <table class="list narrow" aria-label="To buy">
            <thead>
              <tr>
                <th>Sensor</th>
                <th class="number">Cost</th>
              </tr>
            </thead>
            <tbody>
              {bought.map(({ name, cost = 1 }) => (
                <tr key={name}>
                  <td>{name}</td>
                  <td class="number">{money(cost)}</td>
                </tr>
              ))}
              <tr class="strong">
                <td>Total</td>
                <td class="number">{money(choice.cost)}</td>
              </tr>
            </tbody>
          </table>
        </section>
      )}
      {placement.steady_states.length > 0 && (
        <section class="panel">
          <h2>The requirement is met at each of these</h2>
          <SteadyStates points={placement.steady_states.map((steady_state) => ({ steady_state }))} />
        </section>
      )}
      {curve.length > 0 && (
        <section class="panel">
          <h2>What more or less would cost</h2>
          <CostCurve curve={curve} required={request.requirement?.share} />
        </section>
      )}
      {table && table.faults.length > 0 && (
        <section class="panel">
          <h2>Distinguishability with these sensors</h2>
          <HeatMap table={table} />
        </section>
      )}
    </>
  );
}
