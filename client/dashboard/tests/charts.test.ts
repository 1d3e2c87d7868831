// What the charts and words are made from. These need no browser.
import { expect, test } from "@playwright/test";
import type { AlarmEvent, FaultEstimate, Trace } from "../src/api/messages";
import { disturbances } from "../src/charts/disturbance";
import { type Mark, stretchesInAlarm } from "../src/charts/marks";
import { extremes, outline } from "../src/charts/outline";
import { Points } from "../src/charts/points";
import { padded, roundTicks, timeTicks } from "../src/charts/ticks";
import { figure, percent, reach, reading } from "../src/words/numbers";
import { verdict } from "../src/words/verdict";

const LAYOUT = {
  sample_time: 1,
  inputs: [],
  outputs: ["y"],
  modes: [],
  detectors: [],
  faults: [],
  signals: [],
  traced_signals: 0,
};

function frames(from: number, until: number): number[] {
  return Array.from({ length: until - from }, (_, i) => from + i);
}

function trace(at: number[], value: (frame: number) => number, time = (frame: number): number => frame): Trace {
  const band = [{ low: at.map(value), high: at.map(value) }];
  const [numbers, times] = [at.map(String), at.map(time)];
  const rest = {
    inputs: [],
    signals: [],
    statistics: [],
    thresholds: [],
    mode_probabilities: [],
    maps: [],
    outputs: band,
    estimates: band,
    residuals: band,
  };
  return {
    first_frames: numbers,
    last_frames: numbers,
    first_times: times,
    last_times: times,
    alarms: at.map((frame) => frame >= 500 && frame < 600),
    ...rest,
  };
}

function pointsOf(...traces: Trace[]): Points {
  const points = new Points(LAYOUT);
  for (const each of traces) points.append(each);
  return points;
}

test("a page that stays open holds bounded points, and keeps spikes, gaps and the start of an alarm", () => {
  const points = pointsOf();
  const value = (frame: number): number => (frame === 12_345 ? 9 : frame === 77_777 ? -7 : frame % 3 ? 0 : NaN);
  for (let from = 0; from < 100_000; from += 1000) {
    if (from < 40_000 || from >= 50_000) points.append(trace(frames(from, from + 1000), value));
    points.thin(2000);
  }
  expect(points.length).toBeLessThanOrEqual(2000);
  expect(points.extent).toEqual([0, 99_999]);
  expect(extremes(points, points.outputs, [12_345, 12_345])[1]).toBe(9);
  expect(extremes(points, points.outputs, [77_777, 77_777])[0]).toBe(-7);
  expect(points.first.filter((_, i) => points.followsGap(i))).toEqual([50_000]);
  expect(points.first).toEqual(expect.arrayContaining([...frames(480, 520), ...frames(99_950, 100_000)]));
});

test("frames that are sent again replace the old ones", () => {
  const points = pointsOf(
    trace(frames(0, 5), () => 1),
    trace(frames(3, 6), () => 2),
  );
  expect(points.first).toEqual(frames(0, 6));
  expect(points.outputs[0]?.high).toEqual([1, 1, 1, 2, 2, 2]);
});

test("a line is broken by a missing value and by a gap, however far out the view is", () => {
  const points = pointsOf(trace([0, 1, 2, 3, 4, 7, 8], (frame) => (frame === 2 ? NaN : frame)));
  expect(points.outputs.flatMap((band) => outline(points, band, [0, 8], 64))).toEqual([
    [{ first: 0, last: 1, low: 0, high: 1 }],
    [{ first: 3, last: 4, low: 3, high: 4 }],
    [{ first: 7, last: 8, low: 7, high: 8 }],
  ]);
});

test("a wide point is shaded where its alarms were open, or whole if they are not known", () => {
  const wide = {
    ...trace([0, 100, 200, 300], () => 0),
    last_frames: ["99", "199", "299", "399"],
    alarms: [true, true, false, true],
  };
  const marks = [
    { raised: 10, cleared: 30 },
    { raised: 20, cleared: 25 },
    { raised: 90, cleared: 150 },
  ] as Mark[];
  expect(stretchesInAlarm(pointsOf(wide), marks, [0, 399])).toEqual([
    [10, 29],
    [90, 149],
    [300, 399],
  ]);
});

test("a disturbance is measured against the frames that are free of alarms, even on a held sensor", () => {
  // 95% of a standard normal's values are within 1.96 of 0. The sensor has a new value every fifth frame.
  const points = pointsOf(trace(frames(400, 600), (frame) => (frame >= 500 ? 20 : frame % 5 ? 0.01 : 1.96)));
  expect(disturbances(points, [400, 599]).map(Math.round)).toEqual([20]);
});

test("time is marked at round times, and by frame where the gateway's clock jumps back", () => {
  const evening = Date.UTC(2030, 0, 1, 23, 45) / 1000;
  const steady = pointsOf(
    trace(
      frames(0, 3000),
      () => 0,
      (frame) => evening + frame,
    ),
  );
  expect(timeTicks(steady, [100, 2900], 250, "utc")).toMatchObject([
    { value: 900, label: "2030-01-02" },
    { value: 1800, label: "00:15" },
    { value: 2700, label: "00:30" },
  ]);
  const reset = pointsOf(
    trace(
      frames(0, 300),
      () => 0,
      (frame) => (frame < 150 ? 1000 + frame : frame - 150),
    ),
  );
  expect(timeTicks(reset, [0, 299], 250, "utc").map(({ label }) => label)).toEqual(["1000 s", "1100 s", "50 s"]);
});

test("an axis has distinct labels at any size and offset", () => {
  for (const [low, high] of [
    [101_325.01, 101_325.04],
    [-3e-9, 5e-9],
    [0, 0],
    [7e11, 7.0001e11],
    [-1e308, 1e308],
    [5, 5],
  ] as const) {
    const ticks = roundTicks(padded([low, high]), 4);
    expect(new Set(ticks.map(({ label }) => label)).size, `${low} to ${high}`).toBeGreaterThan(1);
    for (const { value, label } of ticks)
      expect(Math.abs(Number(label) - value)).toBeLessThanOrEqual(1e-12 * Math.abs(value));
  }
});

test("numbers never read as more than they are", () => {
  expect([percent(0.99996), percent(1), reach(0.4999), reach(1e-9)]).toEqual(["99.9%", "100%", "49.9%", "any"]);
  expect([figure(1234.5), figure(2e10), figure(1.5e-7), figure(Infinity)]).toEqual(["1235", "2e10", "1.5e-7", "∞"]);
});

test("a reading keeps its digits beside a huge outlier, and on a large offset", () => {
  expect([reading(75.04, 1e200), reading(101_325.017, 0.1), reading(0, 5)]).toEqual(["75.0", "101325.017", "0"]);
});

test("a verdict names the other candidates", () => {
  const fault = (fields: Partial<FaultEstimate>): FaultEstimate => ({
    fault: "",
    kind: "BIAS",
    place: "SENSOR",
    channel: "tube_temp",
    unit: "degC",
    onset_frame: "30",
    onset_time: 3,
    size_sd: 0,
    in_other_alarm: false,
    ...fields,
  });
  const words = (...candidates: Partial<FaultEstimate>[][]): string => {
    const event = {
      alarm: "1",
      open: true,
      candidates: candidates.map((faults) => ({ faults: faults.map(fault), probability: 0.5 })),
    };
    return Object.values(verdict(event as AlarmEvent, "utc")).join(" | ");
  };
  expect(words([{ size: 1.5 }], [{ place: "ACTUATOR", channel: "heater", unit: "kW", size: -3 }])).toBe(
    "tube_temp reads 1.5 degC high | since 3 s (frame 30) | The other candidate is: heater delivers 3 kW less than commanded",
  );
  expect(
    words([
      { kind: "NOISE", unit: "(degC)^2", size: 4 },
      { channel: "other", size: 1, in_other_alarm: true },
    ]),
  ).toMatch(/^tube_temp is noisier by a standard deviation of 2 degC \|/);
  expect(words([{ kind: "UNKNOWN" }, { kind: "A_LATER_KIND", channel: "level" }])).toMatch(
    /^no listed fault explains the data; it shows most in tube_temp, then level \|/,
  );
});
