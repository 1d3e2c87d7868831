# For a second cooling loop, which stays healthy.
format: 1
frames: 864000
inputs:
  pump_speed: {value: 62, amplitude: 1, period: 600}
  heat_load: {value: 200, amplitude: 40, period: 900}
