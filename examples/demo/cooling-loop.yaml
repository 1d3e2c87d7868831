# A pump drives water through a heat exchanger. The numbers are made up.
format: 1
name: cooling-loop
sample_time: 0.1
states: [flow, temperature]
inputs:
  - {name: pump_speed, unit: "%", offset: 70}
  - {name: heat_load, unit: kW, offset: 250}
outputs:
  - {name: flow, unit: m3/h, offset: 42}
  - {name: pressure, unit: bar, offset: 3.1}
  - {name: tube_temp, unit: degC, offset: 48, severity: high}
  - {name: outlet_temp, unit: degC, offset: 36, severity: low}
model:
  continuous: true
  A: [[-1, 0], [-0.1, -0.4]]
  B: [[0.6, 0], [0, 0.02]]
  C: [[1, 0], [0.08, 0], [0, 1], [0, 0.7]]
  Q: [4.0e-4, 1.0e-4]
  R: [0.04, 4.0e-4, 0.01, 0.01]
candidates:
  - {name: tachometer, C: [0, 0], D: [1, 0], variance: 0.04, cost: 300, fault: true}
  - {name: heat_meter, C: [0, 0], D: [0, 1], variance: 4, cost: 1200, fault: true}
  - {name: flow_meter, C: [1, 0], variance: 0.01, cost: 800, fault: true}
  - {name: tube_probe, C: [0, 1], variance: 0.0025, cost: 150, fault: true}
