import { type JSX, render } from "preact";
import { AnalyzeReport, type AnalyzeData, type PlaceData, PlaceReport } from "./reports/design_reports";
import { LearnedEngineReport } from "./reports/engine_report";
import { LearnedReport } from "./reports/learn_report";
import { type ReplayData, ReplayReport } from "./reports/replay_report";
import type { LearnReport } from "./api/messages";
import { Cell } from "./state/cell";
import { followTheme } from "./state/theme";
import "./style/base.css";
import "./style/charts.css";
import "./style/report.css";

type Report = { title: string; version: string } & (
  | { kind: "replay"; data: ReplayData }
  | { kind: "analyze"; data: AnalyzeData }
  | { kind: "place"; data: PlaceData }
  | { kind: "learn"; data: LearnReport }
);

const KINDS = {
  replay: "Replay of a log",
  analyze: "Which faults can be told apart",
  place: "Which sensors to buy",
  learn: "A plant learned from logs",
};

function Body({ report }: { report: Report }): JSX.Element {
  switch (report.kind) {
    case "replay":
      return <ReplayReport {...report.data} />;
    case "analyze":
      return <AnalyzeReport {...report.data} />;
    case "place":
      return <PlaceReport {...report.data} />;
    case "learn":
      if (report.data.engine) return <LearnedEngineReport report={report.data} scores={report.data.engine} />;
      return <LearnedReport report={report.data} />;
  }
}

const report = JSON.parse(document.getElementById("report-data")?.textContent ?? "") as Report;
followTheme(new Cell("auto"));
render(
  <main class="stack report">
    <header class="row">
      <div class="grow">
        <p class="muted">{KINDS[report.kind]}</p>
        <h1>{report.title}</h1>
      </div>
      <button onClick={() => print()}>Print</button>
    </header>
    <Body report={report} />
    <footer class="muted">
      Made by <code>faultline {report.kind}</code>, version {report.version}.
    </footer>
  </main>,
  document.getElementById("app") ?? document.body,
);
