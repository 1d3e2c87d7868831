# For examples/steam-generator: the tube's temperature sensor is dead for four seconds in sixty.
format: 1
frames: 864000
inputs: {hot_leg_temp: {value: 1, amplitude: 0.2, period: 300}, feedwater_temp: 1, steam_valve: 0}
faults:
  - {fault: tube_dead, from: 40, every: 600, lasting: 40}
