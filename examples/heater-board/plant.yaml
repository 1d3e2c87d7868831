# A small board with two heaters, each with a thermometer glued on. Each loses heat to the room and to
# the other, by convection and by radiation. Temperatures are in kelvin above the room's.
# The five constants at the end were fitted to mimo_steps.txt, which J. Hedengren recorded on such a
# board (TCLab; APMonitor/arduino, Apache-2.0).
format: 1
name: heater-board
sample_time: 1
inputs:
  - {name: heater1, unit: "%", column: "Heater 1 (%)"}
  - {name: heater2, unit: "%", column: "Heater 2 (%)"}
outputs:
  - {name: temp1, unit: degC, offset: 20.8, column: "Temperature 1 (degC)"}
  - {name: temp2, unit: degC, offset: 19.9, column: "Temperature 2 (degC)"}
model:
  parameters:
    room: 293.5       # K
    capacity: 2       # J/K
    area: 1.0e-3      # m2, towards the room
    facing: 2.0e-4    # m2, towards the other heater
    emissivity: 0.9
    sigma: 5.67e-8    # W/m2/K4
    to_room: 4.12     # W/m2/K
    across: 14.2      # W/m2/K
    power1: 0.00706   # W/%
    power2: 0.00289   # W/%
    lag: 18.8         # s
  equations: |
    glow1 = emissivity * sigma * ((room + plate1)^4 - room^4)
    glow2 = emissivity * sigma * ((room + plate2)^4 - room^4)
    exchange = facing * (across * (plate2 - plate1) + glow2 - glow1)
    plate1' = (power1 * heater1 - area * (to_room * plate1 + glow1) + exchange) / capacity
    plate2' = (power2 * heater2 - area * (to_room * plate2 + glow2) - exchange) / capacity
    temp1' = (plate1 - temp1) / lag
    temp2' = (plate2 - temp2) / lag
  Q: [0.00667, 0.00667, 0.000667, 0.000667]
  R: 0.032
operating_points:
  - inputs: {heater1: 50, heater2: 50}
