# A supply sags just as a tie's meter fails. Both are mended. Later a bus leaks, and then the pump
# begins to draw too much.
format: 1
frames: 1200
inputs:
  supply1: 24
  supply2: {value: 24, steps: [{from: 100, value: 24.5}, {from: 900, value: 23.8}]}
  supply3: {value: 24, amplitude: 0.3, period: 150}
faults:
  - {fault: supply1_sag, size: -0.8, from: 200, to: 449}
  - {fault: i_tie23, size: 0.8, from: 200, to: 449}
  - {fault: bus3_leak, size: 2, from: 700}
  - {fault: pump_draw, size: 0.7, from: 950}
