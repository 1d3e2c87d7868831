// A plant whose sensors all read one quantity, and its logs.

/** The time of frame 0: 2030-01-02 03:00:00 UTC. Frames are a second apart. */
const START = Date.UTC(2030, 0, 2, 3) / 1000;

export interface Rig {
  name: string;
  sensors: string[];
  alarms?: object;
}

export const BOILER: Rig = { name: "boiler", sensors: ["top", "middle", "bottom"] };

/** JSON is YAML too. */
export function plantFile({ name, sensors, alarms }: Rig): string {
  return JSON.stringify({
    name,
    sample_time: 1,
    outputs: sensors.map((sensor) => ({ name: sensor, unit: "degC", offset: 50 })),
    model: { A: [[0.5]], C: sensors.map(() => [1]), Q: 1e-6, R: 1e-4 },
    detectors: { glr: { threshold: 60 } },
    alarms,
  });
}

/** Uniform, with the deviation of 0.01 that the plant file gives, and the same for the same place. */
function noise(frame: number, sensor: number): number {
  const scrambled = 43758.5453 * Math.sin(12.9898 * frame + 78.233 * sensor);
  return (scrambled - Math.floor(scrambled) - 0.5) * 0.01 * Math.sqrt(12);
}

/** What is added to a sensor at a frame. NaN leaves its cell empty. */
type Errors = (frame: number, sensor: number) => number;

export function bias(sensor: number, size: number, from: number, until = Infinity): Errors {
  return (frame, which) => (which === sensor && frame >= from && frame < until ? size : 0);
}

/** The rows from one frame up to another, after the header if the first is frame 0. */
export function rows({ sensors }: Rig, from: number, until: number, errors: Errors = () => 0): string {
  const lines = from === 0 ? [["time", ...sensors].join()] : [];
  for (let frame = from; frame < until; frame++) {
    const values = sensors.map((_, sensor) => 50 + noise(frame, sensor) + errors(frame, sensor));
    const cells = values.map((value) => (Number.isNaN(value) ? "" : value.toFixed(5)));
    lines.push([new Date(1000 * (START + frame)).toISOString(), ...cells].join());
  }
  return `${lines.join("\n")}\n`;
}
