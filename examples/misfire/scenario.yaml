# A drive from 1,000 to 4,000 rpm and from 20% to full load. Each seed builds another engine.
frames: 600
inputs:
  speed: {value: 2500, amplitude: 1500, period: 600}
  load: {value: 60, amplitude: 40, period: 130}
faults:
  - {cylinders: [3], from: 50, to: 249, rate: 0.2}   # a fouled plug
  - {cylinders: [1, 6], from: 280, to: 329}          # the coil that both share
  - {cylinders: [5], from: 430}                      # a dead injector
  - {cylinders: [2, 4], rate: 0.005}                 # now and then, below the limit
