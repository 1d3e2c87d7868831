# Twenty minutes of warming and cooling. A thermometer reads high for five of them.
format: 1
frames: 1200
inputs:
  heater1: {value: 0, steps: [{from: 20, value: 90}, {from: 700, value: 20}]}
  heater2: {value: 0, steps: [{from: 200, value: 70}]}
faults:
  - {sensor: temp2, size: 1.5, from: 500, to: 799}
