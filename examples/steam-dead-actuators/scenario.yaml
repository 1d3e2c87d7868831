# Each of the first two inputs has no effect for a second. The frames are the paper's; it gives no inputs.
format: 1
frames: 300
inputs: {hot_leg_temp: 1, feedwater_temp: 1, steam_valve: 0}
faults:
  - {fault: hot_leg_dead, from: 91, to: 100}
  - {fault: feedwater_dead, from: 201, to: 210}
