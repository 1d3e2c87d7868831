# Twenty seconds at rest. The tube's temperature sensor is dead for four of them.
format: 1
frames: 200
inputs: {hot_leg_temp: 1, feedwater_temp: 1, steam_valve: 0}
faults:
  - {fault: tube_dead, from: 100, to: 139}
