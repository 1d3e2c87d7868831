// An engine's run: where it ran, what each combustion lost, and each cylinder's rate of misfire.
import { Fragment, type JSX } from "preact";
import type { Layout, Plant } from "../api/messages";
import { percent } from "../words/numbers";
import { valueAt, ValueTrend } from "./line_trends";
import { extremes, outline } from "./outline";
import type { Band, Range } from "./points";
import { padded, roundTicks } from "./ticks";
import { Key, type Stage, Trend } from "./trend";

/** The default of `detectors.misfire.limit`. */
const USUAL_LIMIT = 0.05;

export function isEngine(layout: Layout): boolean {
  return layout.detectors.includes("misfire");
}

interface ShareProps {
  stage: Stage;
  name: string;
  note: string;
  /** The quantity, in a word. */
  noun: string;
  band: Band;
  /** What the axis shows at the least. */
  span: Range;
  limit?: number;
}

function ShareTrend({ stage, name, note, noun, band, span, limit }: ShareProps): JSX.Element {
  const { points, view } = stage;
  const [low, high] = extremes(points, [band], view);
  const y = padded([Math.min(span[0], low), Math.max(span[1], high)]);
  const write = (share: number): string => percent(Math.round(1000 * share) / 1000);
  return (
    <Trend
      stage={stage}
      name={name}
      note={note}
      label={`${name}: ${noun}`}
      height={110}
      scene={() => ({
        y,
        yTicks: (pixels) => roundTicks(y, pixels / 20).map(({ value }) => ({ value, label: write(value) })),
        draw: (pen) => {
          pen.trend(outline(points, band, view, pen.grain), { colour: "line" });
          if (limit !== undefined) pen.level(limit, { colour: "estimate", dash: [5, 4] });
        },
      })}
      read={(index) => (
        <>
          <Key swatch="line" name={noun} value={valueAt(band, index, write)} />
          {limit !== undefined && <Key swatch="threshold" name="limit" value={write(limit)} />}
        </>
      )}
    />
  );
}

export function EngineCharts({ stage, plant }: { stage: Stage; plant: Plant | undefined }): JSX.Element {
  const { layout, signals, inputs } = stage.points;
  const signal = (name: string): Band | undefined => signals[layout.signals.indexOf(`misfire.${name}`)];
  const [speed, load] = [signal("speed"), inputs[0]];
  const limit = plant && (plant.detectors?.misfire?.limit ?? USUAL_LIMIT);
  return (
    <>
      <section class="panel" aria-label="Engine">
        <h2>Engine</h2>
        <div class="trends">
          {speed && <ValueTrend stage={stage} name="speed" unit="rpm" band={speed} />}
          {load && (
            <ValueTrend stage={stage} name={layout.inputs[0] ?? ""} unit={plant?.inputs[0]?.unit ?? ""} band={load} />
          )}
        </div>
      </section>
      <section class="panel" aria-label="Cylinders">
        <h2>Cylinders</h2>
        <div class="trends">
          {layout.faults.map((fault) => {
            const [loss, rate] = [signal(`loss.${fault}`), signal(`rate.${fault}`)];
            const shared = { stage, name: fault.replace("_", " ") };
            return (
              loss &&
              rate && (
                <Fragment key={fault}>
                  <ShareTrend {...shared} note="work lost in each cycle" noun="loss" band={loss} span={[-0.1, 1]} />
                  <ShareTrend
                    {...shared}
                    note="misfires in its window"
                    noun="rate"
                    band={rate}
                    span={[0, Math.max(0.01, 2 * (limit ?? 0))]}
                    limit={limit}
                  />
                </Fragment>
              )
            );
          })}
        </div>
      </section>
    </>
  );
}
