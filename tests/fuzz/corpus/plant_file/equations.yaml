name: e
sample_time: 1
inputs: [u]
outputs: [x, y]
model:
  parameters: {c: 2}
  noises: {w: 0.1, v: 0.1}
  equations: |
    x' = u * (1 + w) - c * sqrt(x) - leak * x ^ 2  # a tank
    `z 1`' = if(x > 1, log(x), -1) -
      `z 1`
    y = atan2(`z 1`, 2) + v; q = max(x, 1 / u)
  R: 0.1
operating_points: [{inputs: {u: 3}, states: {x: 2}}]
faults: [{name: leak}, {name: a, symbol: c, size: 1}, {name: b, model: {parameters: {c: 0}}}, {name: d, actuator: u, gain: 0}]
candidates: [{name: m, reads: q, variance: 1}]
