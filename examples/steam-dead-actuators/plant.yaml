# Case 2 of Kim and Kim (2002), section 4.2: dead actuators. The plant is that of
# examples/steam-generator. Expect misses and false alarms, as the dead feedwater input is small
# beside the noise. docs/figures.md has the scores.
format: 1
name: steam-dead-actuators
sample_time: 0.1
states: [primary, tube, pressure]
inputs: [hot_leg_temp, feedwater_temp, steam_valve]
outputs: [primary_temp, tube_temp, steam_pressure]
model:
  A: [[0.45935, 0.10107, 0.0294], [0.37788, 0.10037, 0.0485], [1.46789, 0.64802, 0.5573]]
  B: [[0.21232, 0.00309, -1.996], [0.12898, 0.00828, -5.335], [0.26252, 0.14042, -90.52]]
  C: 1
  Q: 4.0e-6
  R: 0.01
  noise_ar: [0.9]                       # strongly coloured sensor noise
  x0: [0.783203, 0.728078, 4.572861]    # at rest for the inputs 1, 1, 0
  P0: 1.0e-4
faults:
  - {name: hot_leg_dead, actuator: hot_leg_temp, gain: 0}
  - {name: feedwater_dead, actuator: feedwater_temp, gain: 0}
detectors:
  imm:
    transition: [[0.96, 0.02, 0.02], [0.05, 0.95, 0], [0.05, 0, 0.95]]
    threshold: 0.9
    noise: exact                        # or difference, or ignore
