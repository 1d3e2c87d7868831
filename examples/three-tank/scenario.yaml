# Five and a half hours, in which the tanks fill and drain and each fault comes and goes.
format: 1
frames: 10000
inputs:
  q1:
    value: 20
    steps: [{from: 600, value: 35}, {from: 1500, value: 15}, {from: 2400, value: 30},
            {from: 3300, value: 12}, {from: 4200, value: 38}, {from: 5100, value: 22},
            {from: 6000, value: 34}, {from: 6900, value: 14}, {from: 7800, value: 28},
            {from: 8700, value: 18}]
  q2:
    value: 15
    steps: [{from: 700, value: 25}, {from: 1600, value: 10}, {from: 2500, value: 22},
            {from: 3400, value: 30}, {from: 4300, value: 12}, {from: 5200, value: 26},
            {from: 6100, value: 14}, {from: 7000, value: 24}, {from: 7900, value: 10},
            {from: 8800, value: 20}]
faults:
  - {fault: leak1, size: 0.8, from: 400, to: 849}
  - {fault: leak2, size: 0.8, from: 1300, to: 1749}
  - {fault: leak3, size: 0.8, from: 2200, to: 2649}
  - {fault: clog13, size: 0.25, from: 3100, to: 3549}
  - {fault: clog32, size: 0.25, from: 4000, to: 4449}
  - {fault: wear1, size: 0.15, from: 4900, to: 5349}
  - {fault: wear2, size: 0.15, from: 5800, to: 6249}
  - {fault: h1_bias, size: 0.5, from: 6700, to: 7149}
  - {fault: h2_bias, size: -0.5, from: 7600, to: 8049}
  - {fault: h3_dead, from: 8500, to: 8949}
