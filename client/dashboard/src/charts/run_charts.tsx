// Everything that is drawn of a run, for the dashboard and for the report of a replay.
import { type ComponentChildren, Fragment, type JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Plant } from "../api/messages";
import { useKeys } from "../parts/keys";
import { Cell, useCell } from "../state/cell";
import { count } from "../words/numbers";
import { moment, stretch } from "../words/times";
import { ChannelPicker } from "./channel_picker";
import { disturbances, UNUSUAL } from "./disturbance";
import { EngineCharts, isEngine } from "./engine_charts";
import { ResidualTrend, StatisticTrend, ValueTrend } from "./line_trends";
import { suspects } from "./marks";
import { ModeTrend } from "./mode_trend";
import { at } from "./points";
import { SheetMap } from "./sheet_map";
import { Timeline } from "./timeline";
import { type Stage, useFrameRead } from "./trend";
import { moved, zoomed } from "./view";

/** A plant with more channels than this gets a picker, and starts with this many. */
const FEW_CHANNELS = 8;

interface Props extends Omit<Stage, "hover"> {
  plant: Plant | undefined;
  /** The page's own controls, at the start of the tool bar. */
  children: ComponentChildren;
  /** Zooms without moving, where the page has its own way to. */
  zoom?: (factor: number) => void;
}

function Position({ stage }: { stage: Stage }): JSX.Element {
  const { points, view, zone } = stage;
  const frame = useFrameRead(stage);
  const pointing = useCell(stage.hover) !== undefined;
  return (
    <span class="position" data-testid="position">
      {pointing
        ? `${moment(points.timeAt(frame), zone, true)}, frame ${count(frame)}`
        : stretch(points.timeAt(Math.ceil(view[0])), points.timeAt(frame), zone)}
    </span>
  );
}

export function RunCharts({ plant, children, zoom: ownZoom, ...given }: Props): JSX.Element {
  const hover = useMemo(() => new Cell<number | undefined>(undefined), []);
  const [chosen, choose] = useState<string[]>();
  const stage = { ...given, hover };
  const { points, view, marks, show } = stage;
  const { scan, detectors, modes } = points.layout;
  // A sheet's channels are drawn together, as maps.
  const [inputs, outputs] = scan ? [[], []] : [points.layout.inputs, points.layout.outputs];

  const zoom = ownZoom ?? ((factor: number): void => show(zoomed(view, factor)));
  const [earlier, later] = [(): void => show(moved(view, -0.25)), (): void => show(moved(view, 0.25))];
  useKeys({ "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2), ArrowLeft: earlier, ArrowRight: later });

  // Single tooth periods say little, so an engine shows only those that an alarm names.
  const engine = isEngine(points.layout);
  const many = !engine && inputs.length + outputs.length > FEW_CHANNELS;
  const inView = marks.filter((mark) => mark.onset <= view[1] && mark.cleared >= view[0]);
  const named = suspects(inView).filter((name) => outputs.includes(name) || inputs.includes(name));
  const disturbance = many ? disturbances(points, view) : [];
  const sizeOf = (name: string): number => at(disturbance, outputs.indexOf(name)) || 0;
  const mostDisturbed = [...outputs].sort((a, b) => sizeOf(b) - sizeOf(a)).slice(0, FEW_CHANNELS);
  // In the plant's order, or live charts would keep changing places.
  const unusual = outputs.filter((name) => mostDisturbed.includes(name) && sizeOf(name) >= UNUSUAL);
  const all = engine ? named.filter((name) => outputs.includes(name)) : [...outputs, ...inputs];
  const shown = chosen ?? (many ? [...new Set([...named, ...unusual, ...all])].slice(0, FEW_CHANNELS) : all);
  const unitOf = (name: string): string =>
    [...(plant?.outputs ?? []), ...(plant?.inputs ?? [])].find((channel) => channel.name === name)?.unit ?? "";
  const shownInputs = shown.filter((name) => inputs.includes(name));

  const detectorCharts = (
    <section class="panel" aria-label="Detectors">
      <h2>Detectors</h2>
      <div class={scan ? "" : "trends"}>
        {modes.length > 0 && <ModeTrend stage={stage} />}
        {detectors.map((name, index) => {
          const [band, threshold] = [points.statistics[index], points.thresholds[index]];
          return (
            band &&
            threshold && <StatisticTrend key={name} stage={stage} name={name} band={band} threshold={threshold} />
          );
        })}
      </div>
    </section>
  );
  return (
    <div class="stack">
      <div class="toolbar panel">
        <div class="row">
          <div class="row controls">
            {children}
            <div class="segments" role="group" aria-label="Move and zoom">
              <button aria-label="Earlier" title="Earlier (←)" onClick={earlier}>
                ←
              </button>
              <button aria-label="Zoom out" title="Zoom out (-)" onClick={() => zoom(2)}>
                −
              </button>
              <button aria-label="Zoom in" title="Zoom in (+), or drag across a chart" onClick={() => zoom(0.5)}>
                +
              </button>
              <button aria-label="Later" title="Later (→)" onClick={later}>
                →
              </button>
            </div>
          </div>
          <Position stage={stage} />
        </div>
        <Timeline stage={stage} />
      </div>
      {scan && (
        <section class="panel" aria-label="Sheet">
          <h2>Sheet</h2>
          {scan.outputs.map((name, index) => (
            <SheetMap key={name} stage={stage} scan={scan} output={index} unit={unitOf(name)} />
          ))}
        </section>
      )}
      {engine && <EngineCharts stage={stage} plant={plant} />}
      {many && detectorCharts}
      {many && (
        <ChannelPicker
          inputs={inputs}
          outputs={outputs}
          disturbance={disturbance}
          suspects={named}
          shown={shown}
          choose={choose}
          mostDisturbed={mostDisturbed}
        />
      )}
      {shown.length > shownInputs.length && (
        <section class="panel" aria-label="Sensors">
          <h2>Sensors</h2>
          <div class="trends">
            {shown.map((name) => {
              const index = outputs.indexOf(name);
              const [band, residual] = [points.outputs[index], points.residuals[index]];
              return (
                band &&
                residual && (
                  <Fragment key={name}>
                    <ValueTrend
                      stage={stage}
                      name={name}
                      unit={unitOf(name)}
                      band={band}
                      estimate={points.estimates[index]}
                    />
                    <ResidualTrend stage={stage} name={name} unit={unitOf(name)} band={residual} />
                  </Fragment>
                )
              );
            })}
          </div>
        </section>
      )}
      {!many && detectorCharts}
      {shownInputs.length > 0 && (
        <section class="panel" aria-label="Inputs">
          <h2>Inputs</h2>
          <div class="trends">
            {shownInputs.map((name) => {
              const band = points.inputs[inputs.indexOf(name)];
              return band && <ValueTrend key={name} stage={stage} name={name} unit={unitOf(name)} band={band} />;
            })}
          </div>
        </section>
      )}
    </div>
  );
}
