format: 1
name: p
sample_time: 0.1
states: [a, b]
inputs: [{name: u, hold: 2}]
outputs: [y, {name: z, unit: bar, offset: 4, resolution: 0.01, severity: high}]
model: {A: &a [[0.9, 0.1], [0, 0.8]], B: [0, 1], C: 1, D: [0, 0], E: 1, G: 1, Q: 1e-4, R: [0.01, 0.04],
  noise_ar: [0.6], x0: [0, 0], P0: 1, continuous: false}
faults:
  - {name: f, sensor: y, gain: 0}
  - {name: g, sensor: z}
  - {name: h, actuator: u, size: 2}
  - {name: i, Bf: [-1, 0], Df: [0, 0]}
  - {name: j, model: {A: *a, Q: 1}}
false_alarm_rate: 1e-5
detectors:
  imm: {transition: 0.99, initial: [1, 0, 0, 0], threshold: 0.9, noise: exact}
  glr: {window: 5, threshold: 30}
  fir_bank: {window: 6}
  noise: {window: 20, estimation_window: 50}
  health: {missing_after: 3, spike: 5, drift: 0.5}
  tests: {window: 6, max_faults: 2, share: 0.5}
alarms: {severity: low, on_delay: 1, off_delay: 2, silent_after: 3}
candidates: [{name: c, C: [0, 1], variance: 0.02, cost: 3, fault: true}]
