name: p
sample_time: 1
outputs: [y]
model: {A: -0.5, C: 1, Q: 1, R: 1, N: 0.1, continuous: true}
