# Every two minutes a sensor reads high, the pump slows, and a sensor sticks.
format: 1
frames: 864000
inputs:
  pump_speed: {value: 70, amplitude: 3, period: 450}
  heat_load: {value: 250, amplitude: 25, period: 730}
faults:
  - {sensor: tube_temp, size: 1.5, from: 70, every: 1200, lasting: 300}
  - {actuator: pump_speed, size: -5, from: 550, every: 1200, lasting: 150}
  - {sensor: outlet_temp, stuck: true, from: 900, every: 1200, lasting: 150}
