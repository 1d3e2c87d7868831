import type { JSX } from "preact";
import { markColour, stretchesInAlarm } from "./marks";
import { stretches } from "./outline";
import type { Pen } from "./pen";
import { Plot } from "./plot";
import { timeTicks } from "./ticks";
import type { Stage } from "./trend";
import { confine } from "./view";

const LANES = 2;

/** The whole run, with a bar for each alarm and a frame around what the other charts show. */
export function Timeline({ stage }: { stage: Stage }): JSX.Element {
  const { points, view, marks, zone, show } = stage;
  const whole = confine(points.extent, points.extent);
  const draw = (pen: Pen): void => {
    for (const range of stretches(points, whole, () => true)) pen.shade(range, "mode-healthy");
    for (const range of stretchesInAlarm(points, marks, whole)) pen.shade(range, "alarm-shade");
    const ends = Array.from({ length: LANES }, () => -Infinity);
    for (const mark of marks) {
      if (mark.cleared < whole[0] || mark.raised > whole[1]) continue;
      const [left, right] = [Math.max(0, pen.x(mark.raised)), pen.x(Math.min(mark.cleared, whole[1]))];
      const free = ends.findIndex((end) => end < left);
      const lane = free < 0 ? ends.indexOf(Math.min(...ends)) : free;
      const [colour, text, top] = [markColour(mark), String(mark.alarm), 3 + 17 * lane];
      pen.area(
        [
          [left, top],
          [Math.max(right, left + 2), top],
          [Math.max(right, left + 2), top + 15],
          [left, top + 15],
        ],
        colour,
      );
      if (free >= 0 && right - left > 7 * text.length + 8) pen.tag(text, [left, top], `on-${colour}`, colour);
      ends[lane] = Math.max(right + 1, ends[lane] ?? 0);
    }
    const [left, right, bottom] = [
      Math.max(1, pen.x(view[0])),
      Math.min(pen.width - 1, pen.x(view[1])),
      pen.height - 1,
    ];
    pen.line(
      [
        [left, 1],
        [right, 1],
        [right, bottom],
        [left, bottom],
        [left, 1],
      ],
      { colour: "estimate", width: 1.5 },
    );
  };
  const half = (view[1] - view[0]) / 2;
  return (
    <div class="timeline">
      <Plot
        height={67}
        label="The whole run, with its alarms"
        scene={() => ({
          x: whole,
          y: [0, 1],
          xTicks: (pixels) => timeTicks(points, whole, pixels, zone),
          yTicks: () => [{ value: 0.5, label: "alarms" }],
          draw,
        })}
        onSelect={show}
        onPick={(frame) => show([frame - half, frame + half])}
      />
    </div>
  );
}
