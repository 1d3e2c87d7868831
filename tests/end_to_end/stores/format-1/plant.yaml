# Every detector and the alarm delays run, so the snapshot has each of its sections.
format: 1
name: stored
sample_time: 1
inputs: [u]
outputs: [{name: a, unit: bar, severity: high}, b, c]
model: {A: [[0.8]], B: 1, C: [[1], [1], [1]], Q: 0.01, R: 1}
faults:
  - {name: a_bias, sensor: a}
  - {name: b_bias, sensor: b}
  - {name: c_high, sensor: c, size: 12}
detectors: {imm: , glr: , fir_bank: , noise: , health: , tests: }
alarms: {on_delay: 2, off_delay: 5, silent_after: 0}
