frames: 1000
dropout: 0.01             # the share of points that the scanner loses
inputs:
  slice: {noise: 2}
  slice_7: {noise: 2, steps: [{from: 100, value: 15}]}       # a screw is moved, which is no fault
faults:
  - {fault: deposit, position: 17, size: 0.4, from: 200, to: 599}            # a streak
  - {fault: deposit, across: [38, 47], size: -0.5, from: 420, to: 449}       # a patch
  - {fault: gauge, position: 52, size: 1.0, from: 750}                       # a sensor fault
