# The paper's ramp, from frame 100 to 250. It gives no size, so this one is made up.
format: 1
frames: 450
faults:
  - {sensor: y1, size: 0.5, from: 100, ramp: 150}
