# Each temperature sensor is dead for a while. The frames are the paper's; it gives no inputs.
format: 1
frames: 200
inputs: {hot_leg_temp: 1, feedwater_temp: 1, steam_valve: 0}
faults:
  - {fault: primary_dead, from: 51, to: 60}
  - {fault: tube_dead, from: 101, to: 120}
