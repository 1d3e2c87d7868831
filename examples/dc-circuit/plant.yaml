# A 24 V DC network. Three supplies feed three buses, each with a capacitor, and two ties join the
# buses. Four loads draw from them. The numbers are made up.
#
#   supply1          supply2          supply3
#      | 0.5 ohm        | 0.4 ohm        | 0.625 ohm
#     bus1 --0.5 ohm-- bus2 --0.8 ohm-- bus3
#      |               |  |              |
#    lamps          pump  fan          heater
#    8 ohm         5 ohm  10 ohm       4 ohm
#
# Each row of the model is a bus's balance of currents, with its capacitance in E.
format: 1
name: dc-circuit
sample_time: 0.02
states: [bus1, bus2, bus3]
inputs:
  - {name: supply1, unit: V}
  - {name: supply2, unit: V}
  - {name: supply3, unit: V}
outputs:
  - {name: v_bus1, unit: V}
  - {name: v_bus2, unit: V}
  - {name: v_bus3, unit: V}
  - {name: i_supply1, unit: A}
  - {name: i_supply2, unit: A}
  - {name: i_supply3, unit: A}
  - {name: i_tie12, unit: A}
  - {name: i_tie23, unit: A}
  - {name: i_lamps, unit: A}
  - {name: i_pump, unit: A}
  - {name: i_fan, unit: A}
  - {name: i_heater, unit: A}
model:
  continuous: true
  E: [0.2, 0.3, 0.2]
  A: [[-4.125, 2, 0], [2, -6.05, 1.25], [0, 1.25, -3.1]]
  B: [2, 2.5, 1.6]
  C:
    - [1, 0, 0]
    - [0, 1, 0]
    - [0, 0, 1]
    - [-2, 0, 0]
    - [0, -2.5, 0]
    - [0, 0, -1.6]
    - [2, -2, 0]
    - [0, 1.25, -1.25]
    - [0.125, 0, 0]
    - [0, 0.2, 0]
    - [0, 0.1, 0]
    - [0, 0, 0.25]
  D:
    - [0, 0, 0]
    - [0, 0, 0]
    - [0, 0, 0]
    - [2, 0, 0]
    - [0, 2.5, 0]
    - [0, 0, 1.6]
    - [0, 0, 0]
    - [0, 0, 0]
    - [0, 0, 0]
    - [0, 0, 0]
    - [0, 0, 0]
    - [0, 0, 0]
  Q: 1.0e-4
  R: [0.0025, 0.0025, 0.0025, 0.01, 0.01, 0.01, 0.01, 0.01, 0.0025, 0.0025, 0.0025, 0.0025]
faults:
  # A supply gives less than it is set to.
  - {name: supply1_sag, actuator: supply1}
  - {name: supply2_sag, actuator: supply2}
  - {name: supply3_sag, actuator: supply3}
  # A load draws more amperes than it should, which its own meter sees.
  - {name: lamps_draw, Bf: [-1, 0, 0], Df: [0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0]}
  - {name: pump_draw, Bf: [0, -1, 0], Df: [0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0]}
  - {name: fan_draw, Bf: [0, -1, 0], Df: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0]}
  - {name: heater_draw, Bf: [0, 0, -1], Df: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]}
  # A bus leaks amperes to ground, past every meter.
  - {name: bus1_leak, Bf: [-1, 0, 0]}
  - {name: bus2_leak, Bf: [0, -1, 0]}
  - {name: bus3_leak, Bf: [0, 0, -1]}
  - {name: v_bus1, sensor: v_bus1}
  - {name: v_bus2, sensor: v_bus2}
  - {name: v_bus3, sensor: v_bus3}
  - {name: i_supply1, sensor: i_supply1}
  - {name: i_supply2, sensor: i_supply2}
  - {name: i_supply3, sensor: i_supply3}
  - {name: i_tie12, sensor: i_tie12}
  - {name: i_tie23, sensor: i_tie23}
  - {name: i_lamps, sensor: i_lamps}
  - {name: i_pump, sensor: i_pump}
  - {name: i_fan, sensor: i_fan}
  - {name: i_heater, sensor: i_heater}
detectors:
  tests: {}
