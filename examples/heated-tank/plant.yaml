# A water tank with an electric heater in its jacket, in continuous time and around 60 degC. The
# numbers are made up. It lists no faults, so each sensor and the heater get a bias of unknown size.
format: 1
name: heated-tank
sample_time: 5
states: [jacket, water]
inputs:
  - {name: heater, unit: kW, offset: 12}
outputs:
  - {name: jacket_temp, unit: degC, offset: 75}
  - {name: water_temp, unit: degC, offset: 60}
  - {name: outlet_temp, unit: degC, offset: 58}
model:
  continuous: true
  A: [[-0.02, 0.02], [0.004, -0.0055]]
  B: [[0.025], [0]]
  C: [[1, 0], [0, 1], [0, 0.95]]
  Q: [1.0e-3, 1.0e-4]
  R: [0.04, 0.01, 0.01]
# Sensors that could be bought, for `analyze --with` and `place`. Each could fail too.
candidates:
  - {name: power_meter, C: [0, 0], D: [1], variance: 0.01, cost: 900, fault: true}
  - {name: jacket_probe, C: [1, 0], variance: 0.01, cost: 250, fault: true}
  - {name: jacket_clamp, C: [1, 0], variance: 0.25, cost: 40, fault: true}
  - {name: water_probe, C: [0, 1], variance: 0.0025, cost: 180, fault: true}
