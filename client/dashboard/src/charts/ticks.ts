// Where the axes are marked, and with what.
import { figure, toStep } from "../words/numbers";
import { isDate, wallClock, zoneOffset, type Zone } from "../words/times";
import type { Points, Range } from "./points";

export interface Tick {
  value: number;
  label: string;
}

/** The least of 1, 2 or 5 times a power of ten that is at least `least`. */
function roundStep(least: number): number {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

function multiples([from, to]: Range, step: number): number[] {
  const first = Math.ceil(from / step - 1e-9);
  const length = Math.min(50, Math.floor(to / step + 1e-9) - first + 1);
  return Array.from({ length: length > 0 ? length : 0 }, (_, i) => (first + i) * step);
}

/** Round values, about `room` of them at most, and no closer than `finest`. */
export function roundTicks(range: Range, room: number, finest = 0): Tick[] {
  let step = roundStep(Math.max(finest, (range[1] - range[0]) / Math.max(1, room)));
  if (multiples(range, step).length < 2 && step > finest) step = roundStep(step / 2.6);
  return multiples(range, step).map((value) => ({ value, label: toStep(value, step) }));
}

/** A range with some air around it, which is never empty. */
export function padded([low, high]: Range): Range {
  if (!(low <= high)) return [0, 1];
  [low, high] = [Math.max(low, -1e300), Math.min(high, 1e300)];
  const size = Math.max(Math.abs(low), Math.abs(high));
  const air = high - low > 1e-12 * size ? (high - low) / 10 : size / 20 || 1;
  return [low - air, high + air];
}

/** For an axis that is asinh(value / knee): 0, and powers of ten from about the knee up to `top`. */
export function decadeTicks(knee: number, top: number, room: number): Tick[] {
  const [first, last] = [Math.ceil(Math.log10(knee)), Math.floor(Math.log10(top))];
  const ticks = [{ value: 0, label: "0" }];
  for (let power = first; power <= last; power++) {
    const value = Math.asinh(10 ** power / knee);
    if (value - (ticks.at(-1)?.value ?? 0) >= Math.asinh(top / knee) / (room + 1))
      ticks.push({ value, label: power > 4 ? `1e${power}` : figure(10 ** power) });
  }
  return ticks;
}

const CLOCK_STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((n) => [n, 60 * n]),
  ...[1, 2, 3, 6, 12, 24, 48].map((hours) => 3600 * hours),
].sort((a, b) => a - b);

function clockStep(least: number): number {
  if (least < 0.5) return roundStep(Math.max(least, 0.001));
  return CLOCK_STEPS.find((step) => step >= least) ?? 86400 * roundStep(least / 86400);
}

function timeLabel(time: number, step: number, zone: Zone, withDay: boolean): string {
  if (!isDate(time)) return `${toStep(time, step)} s`;
  const clock = wallClock(time, zone);
  if (step >= 86400 || (step >= 60 && clock.includes("T00:00"))) return clock.slice(0, 10);
  const end = step >= 60 ? 16 : step >= 1 ? 19 : step >= 0.1 ? 21 : 23;
  return withDay ? `${clock.slice(0, 10)} ${clock.slice(11, end)}` : clock.slice(11, end);
}

/**
 * Charts are laid out by frame, since only frames are sure to rise. They are marked at round times
 * where the gateway's clock keeps step with the frames, and otherwise at round frames.
 */
export function timeTicks(points: Points, [from, to]: Range, pixels: number, zone: Zone): Tick[] {
  const [start, end] = [points.timeAt(from), points.timeAt(to)];
  const room = Math.max(2, pixels / 70);
  if (end > start && isDate(start) === isDate(end)) {
    const step = isDate(start) ? clockStep((end - start) / room) : roundStep((end - start) / room);
    const shift = isDate(start) ? zoneOffset(start, zone) : 0;
    const ticks = multiples([start + shift, end + shift], step).map((shifted) => {
      // A change to summer time moves the round hours.
      const time = shifted - (isDate(start) && step > 3600 ? zoneOffset(shifted - shift, zone) : shift);
      const value = from + ((to - from) * (time - start)) / (end - start);
      return { value, label: timeLabel(time, step, zone, false), miss: Math.abs(points.timeAt(value) - time) };
    });
    if (ticks.every(({ miss }) => miss <= step / 10)) return ticks;
  }
  const withDay = isDate(start) && !(Math.abs(end - start) < 43200);
  return roundTicks([from, to], withDay ? room / 1.7 : room, 1).map(({ value }) => {
    const time = points.timeAt(value);
    const step = Math.min(1, points.layout.sample_time);
    return { value, label: Number.isFinite(time) ? timeLabel(time, step, zone, withDay) : `frame ${value}` };
  });
}
