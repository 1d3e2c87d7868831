// What `learn --engine` found, region by region.
import type { JSX } from "preact";
import type { CombustionCounts, EngineScores, LearnReport } from "../api/messages";
import { ListTable } from "../parts/list_table";
import { Warnings } from "../parts/notes";
import { count, figure, percent, reach } from "../words/numbers";
import { Summary } from "./summary";

function foundShare(counts: CombustionCounts): string {
  return reach(Number(counts.found) / Number(counts.misfires));
}

function falseShare(counts: CombustionCounts): string {
  return percent(Number(counts.false_detections) / Number(counts.healthy));
}

const COLUMNS = ["Load", "Misfires", "Found", "Healthy", "False", "Divergence", "Of a plain mean"];

export function LearnedEngineReport({ report, scores }: { report: LearnReport; scores: EngineScores }): JSX.Element {
  const span = (ends: number[]): string => ends.map((end) => figure(end)).join(" to ");
  return (
    <>
      <Summary
        facts={{
          Logs: count(report.logs),
          Cycles: count(report.frames),
          "Labelled misfires": count(scores.counts.misfires),
          Regions: count(scores.regions.length),
        }}
      >
        Of the combustions that were held out, {foundShare(scores.counts)} of the misfires were found and{" "}
        {falseShare(scores.counts)} of the healthy ones were blamed.
      </Summary>
      <Warnings warnings={report.warnings} />
      <section class="panel">
        <h2>Regions of speed and load</h2>
        <div class="stack">
          <ListTable
            label="Regions"
            head={
              <>
                <th>Speed, rpm</th>
                {COLUMNS.map((column) => (
                  <th key={column} class="number">
                    {column}
                  </th>
                ))}
              </>
            }
          >
            {scores.regions.map(({ speed, load, counts, divergence, plain_divergence: plain }, index) => (
              <tr key={index}>
                <th scope="row">{span(speed)}</th>
                <td class="number">{span(load)}</td>
                <td class="number">{count(counts.misfires)}</td>
                <td class="number">{foundShare(counts)}</td>
                <td class="number">{count(counts.healthy)}</td>
                <td class="number">{falseShare(counts)}</td>
                <td class="number">{figure(Number(divergence))}</td>
                <td class="number">{figure(Number(plain))}</td>
              </tr>
            ))}
          </ListTable>
          <p class="muted">
            The divergence, in nats, says how far the weakest cylinder&apos;s misfires stand from its healthy
            combustions. About 15 finds 99% of them with 0.1% false detections.
          </p>
        </div>
      </section>
    </>
  );
}
