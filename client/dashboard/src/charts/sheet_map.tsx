// A sheet's residual as a heat map: time to the right, and the width upwards.
import type { JSX } from "preact";
import type { Scan } from "../api/messages";
import { figure, withUnit } from "../words/numbers";
import { likeliest, positions } from "../words/verdict";
import type { Pen } from "./pen";
import { at, type Points, type Range } from "./points";
import { roundTicks } from "./ticks";
import { Key, type Stage, Trend } from "./trend";

/** In deviations of a cell's mean: where colour begins, and where it is full. */
const [FAINTEST, FULL] = [1, 5];
/** Points are joined into cells of about this many pixels, in which a faint streak stands out of the noise. */
const CELL_PIXELS = 8;

/** The points of each column of cells: from, and up to but without. They do not shift as the view moves. */
function cellColumns(points: Points, view: Range, frames: number): Range[] {
  const columns: [number, number][] = [];
  const [start, end] = points.within(view);
  const cellOf = (index: number): number => Math.floor(at(points.first, index) / frames);
  for (let i = start; i < end; i++) {
    const column = columns.at(-1);
    if (column && cellOf(i) === cellOf(column[0])) column[1] = i + 1;
    else columns.push([i, i + 1]);
  }
  return columns;
}

/** The mean of some points of a strip, in deviations of a healthy mean of as many values. NaN if there is none. */
function deviations(points: Points, strip: number[], [from, to]: Range, stripWidth: number): number {
  let [sum, frames] = [0, 0];
  for (let i = from; i < to; i++) {
    if (Number.isNaN(at(strip, i))) continue;
    sum += points.framesIn(i) * at(strip, i);
    frames += points.framesIn(i);
  }
  return sum * Math.sqrt(stripWidth / frames);
}

function stripEnds(scan: Scan, strip: number): Range {
  const first = scan.first_position + strip * scan.strip_width;
  return [first, Math.min(first + scan.strip_width, scan.first_position + scan.width) - 1];
}

function drawCells(pen: Pen, { points, view }: Stage, scan: Scan, strips: number[][]): void {
  // Of strips that share a row of pixels, the one that is farthest off is drawn.
  const perRow = Math.ceil((2 * strips.length) / pen.height);
  for (const column of cellColumns(points, view, CELL_PIXELS * pen.grain)) {
    const frames: Range = [at(points.first, column[0]) - 0.5, at(points.last, column[1] - 1) + 0.5];
    const left = Math.round(pen.x(frames[0]));
    const width = Math.max(1, Math.round(pen.x(frames[1])) - left);
    for (let row = 0; row < strips.length; row += perRow) {
      let size = NaN;
      strips.slice(row, row + perRow).forEach((strip, index) => {
        const [first, last] = stripEnds(scan, row + index);
        const own = deviations(points, strip, column, last - first + 1);
        if (Number.isNaN(size) || Math.abs(own) > Math.abs(size)) size = own;
      });
      if (Math.abs(size) <= FAINTEST) continue;
      const top = Math.round(pen.y(stripEnds(scan, row + perRow - 1)[1] + 0.5));
      const bottom = Math.round(pen.y(stripEnds(scan, row)[0] - 0.5));
      const missing = Number.isNaN(size);
      pen.context.globalAlpha = missing ? 1 : Math.min(1, (Math.abs(size) - FAINTEST) / (FULL - FAINTEST)) ** 1.5;
      pen.context.fillStyle = pen.colour(missing ? "edge" : size > 0 ? "over" : "low");
      pen.context.fillRect(left, top, width, Math.max(1, bottom - top));
    }
  }
  pen.context.globalAlpha = 1;
}

/** A box around each alarm's positions, from its onset to its end. A sensor's is on its own map alone. */
function drawPlaces(pen: Pen, { marks, points }: Stage, output: string): void {
  for (const mark of marks) {
    const fault = likeliest(mark.event);
    if (!fault?.across || (fault.place === "SENSOR" && fault.across.channel !== output)) continue;
    const [left, right] = [pen.x(mark.onset - 0.5), pen.x(Math.min(mark.cleared, points.extent[1]) + 0.5)];
    const [top, bottom] = [pen.y(fault.across.last_position + 0.5) - 2, pen.y(fault.across.first_position - 0.5) + 2];
    pen.line(
      [
        [left, top],
        [right, top],
        [right, bottom],
        [left, bottom],
        [left, top],
      ],
      { colour: "estimate" },
    );
  }
}

interface Props {
  stage: Stage;
  scan: Scan;
  /** Among the outputs of a point. */
  output: number;
  unit: string;
}

export function SheetMap({ stage, scan, output, unit }: Props): JSX.Element {
  const [name, strips] = [scan.outputs[output] ?? "", stage.points.maps[output] ?? []];
  const y: Range = [scan.first_position - 0.5, scan.first_position + scan.width - 0.5];
  const largest = (index: number): string => {
    const means = strips.map((strip) => at(strip, index));
    const peak = Math.max(...means.filter((mean) => !Number.isNaN(mean)).map(Math.abs));
    const strip = means.findIndex((mean) => Math.abs(mean) === peak);
    if (strip < 0) return "no value";
    const size = figure(at(means, strip) * at(scan.residual_sds, output), 2);
    return `${withUnit(size, unit)} ${positions(...stripEnds(scan, strip))}`;
  };
  return (
    <Trend
      stage={stage}
      name={name}
      note="residual by position"
      label={`${name}: residual across the width`}
      height={Math.min(340, 120 + 4 * scan.width)}
      scene={() => ({
        y,
        yTicks: (pixels) => roundTicks(y, pixels / 24, 1),
        draw: (pen) => {
          drawCells(pen, stage, scan, strips);
          drawPlaces(pen, stage, name);
        },
      })}
      read={(index) => (
        <>
          <Key name="largest" value={largest(index)} />
          <Key swatch="block above" name="high" />
          <Key swatch="block below" name="low" />
          <Key swatch="block absent" name="missing" />
        </>
      )}
    />
  );
}
