# A sensor drifts off and is mended; meanwhile the heater loses one of its elements.
format: 1
frames: 1200
inputs:
  heater:
    value: 12
    steps: [{from: 150, value: 15}, {from: 700, value: 10}]
faults:
  - {sensor: water_temp, size: 1.5, from: 300, to: 799}
  - {actuator: heater, size: -3, from: 500}
