# Three tanks in a row, 1 - 3 - 2, with a pump at each end and a drain from tank 2. Each flow
# follows Torricelli's law, so the plant is four times slower when full than when nearly empty.
format: 1
name: three-tank
sample_time: 2
inputs:
  - {name: q1, unit: ml/s}
  - {name: q2, unit: ml/s}
outputs:
  - {name: h1, unit: cm}
  - {name: h2, unit: cm}
  - {name: h3, unit: cm}
model:
  parameters: {area: 154, c13: 11, c32: 11, c20: 13.3}
  equations: |
    q13 = (1 - clog13) * c13 * sign(h1 - h3) * sqrt(abs(h1 - h3))
    q32 = (1 - clog32) * c32 * sign(h3 - h2) * sqrt(abs(h3 - h2))
    q20 = c20 * sqrt(h2)
    h1' = ((1 - wear1) * q1 * (1 + w1) - q13 - leak1 * sqrt(h1)) / area
    h2' = ((1 - wear2) * q2 * (1 + w2) + q32 - q20 - leak2 * sqrt(h2)) / area
    h3' = (q13 - q32 - leak3 * sqrt(h3)) / area
  noises: {w1: 1.0e-4, w2: 1.0e-4}  # Each pump's flow wavers by 1%.
  Q: 4.0e-6
  R: 0.0025
operating_points:
  - inputs: {q1: 25, q2: 20}
  - inputs: {q1: 10, q2: 10}
  - inputs: {q1: 40, q2: 25}
faults:
  - {name: leak1}
  - {name: leak2}
  - {name: leak3}
  - {name: clog13}  # The share of the pipe that is blocked.
  - {name: clog32}
  - {name: wear1}  # The share of its flow that a pump has lost.
  - {name: wear2}
  - {name: h1_bias, sensor: h1}
  - {name: h2_bias, sensor: h2}
  - {name: h3_bias, sensor: h3}
  - {name: h3_dead, sensor: h3, gain: 0}
candidates:
  - {name: flow13, reads: q13, variance: 0.25, cost: 400}
  - {name: flow32, reads: q32, variance: 0.25, cost: 400}
  - {name: drain, reads: q20, variance: 0.25, cost: 250}
  - {name: flow1, reads: (1 - wear1) * q1, variance: 0.25, cost: 300}
  - {name: flow2, reads: (1 - wear2) * q2, variance: 0.25, cost: 300}
