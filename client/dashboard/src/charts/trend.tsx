// A chart of a run over time. All on a page show the same frames and alarms, and share their cursor.
import type { ComponentChildren, JSX } from "preact";
import { type Cell, useCell } from "../state/cell";
import type { Zone } from "../words/times";
import { type Mark, markColour, stretchesInAlarm } from "./marks";
import type { Pen } from "./pen";
import { MARGINS, Plot, type Scene } from "./plot";
import type { Points, Range } from "./points";
import { timeTicks } from "./ticks";

/** What the charts of one page have in common. */
export interface Stage {
  points: Points;
  view: Range;
  marks: Mark[];
  zone: Zone;
  /** The frame under the pointer. */
  hover: Cell<number | undefined>;
  show: (view: Range) => void;
}

/** The frame whose values are written out: the one under the pointer, or else the last in view. */
export function useFrameRead({ hover, view, points }: Stage): number {
  return Math.round(useCell(hover) ?? Math.min(Math.floor(view[1]), points.extent[1]));
}

/** The pixels below a trend's values that are kept for the alarms' flags. */
const FLAG_ROOM = 15;

function drawAlarms(pen: Pen, { marks, view, points }: Stage): void {
  for (const mark of marks) {
    const end = Math.min(mark.cleared, points.extent[1]);
    if (mark.raised <= view[1] && end >= view[0]) pen.shade([mark.raised, end], markColour(mark), pen.height - 3, 3);
  }
  const inView = marks.filter((mark) => mark.raised >= view[0] && mark.onset <= view[1]);
  // Lines that crowd would hide the values. The bar along the axis still shows each alarm.
  if (inView.length > pen.width / 25) return;
  let taken = -Infinity;
  for (const mark of inView) {
    const colour = markColour(mark);
    if (pen.x(mark.raised) - pen.x(mark.onset) > 3) pen.upright(mark.onset, { colour, dash: [2, 3] });
    pen.upright(mark.raised, { colour });
    const text = String(mark.alarm);
    const x = Math.min(Math.round(pen.x(mark.raised)), pen.width - pen.measure(text) - 8);
    if (x < taken || mark.raised > view[1]) continue;
    pen.tag(text, [x, pen.height - FLAG_ROOM], `on-${colour}`, colour);
    taken = x + pen.measure(text) + 9;
  }
}

interface TrendProps {
  stage: Stage;
  name: string;
  note: string;
  label: string;
  height: number;
  scene: () => Omit<Scene, "x" | "xTicks">;
  /** The legend, with the values at a point. The index is -1 in a gap. */
  read: (index: number) => ComponentChildren;
}

function Readout({ stage, read }: Pick<TrendProps, "stage" | "read">): JSX.Element {
  return <span class="readout">{read(stage.points.indexAt(useFrameRead(stage)))}</span>;
}

export function Trend({ stage, name, note, label, height, scene, read }: TrendProps): JSX.Element {
  const { points, view, zone } = stage;
  const whole = (): Scene => {
    const { draw, y, yTicks } = scene();
    const below = ((y[1] - y[0]) * FLAG_ROOM) / (height - MARGINS - FLAG_ROOM);
    return {
      x: view,
      y: [y[0] - below, y[1]],
      yTicks: (pixels) => yTicks(pixels - FLAG_ROOM),
      xTicks: (pixels) => timeTicks(points, view, pixels, zone),
      draw: (pen) => {
        for (const range of stretchesInAlarm(points, stage.marks, view)) pen.shade(range, "alarm-shade");
        draw(pen);
        drawAlarms(pen, stage);
      },
    };
  };
  return (
    <figure class="trend">
      <figcaption>
        <span class="trend-name">
          <b>{name}</b> <span class="muted">{note}</span>
        </span>
        <Readout stage={stage} read={read} />
      </figcaption>
      <Plot
        scene={whole}
        height={height}
        label={label}
        group="trends"
        onHover={(x) => stage.hover.set(x)}
        onSelect={stage.show}
      />
    </figure>
  );
}

export function Key({ swatch, name, value }: { swatch?: string; name: string; value?: string }): JSX.Element {
  return (
    <span class="key">
      {swatch && <i class={`swatch ${swatch}`} />}
      {name} {value && <b>{value}</b>}
    </span>
  );
}
