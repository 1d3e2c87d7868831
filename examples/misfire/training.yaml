# A drive of 25 minutes that sweeps the speeds and loads, with misfires at random on every cylinder.
frames: 24000
inputs:
  speed: {value: 2525, amplitude: 1675, period: 2400}
  load: {value: 59, amplitude: 43, period: 170}
faults:
  - {cylinders: [1, 2, 3, 4, 5, 6], rate: 0.08}
