# The aircraft engine of P. S. Kim, "A Fault Detection Algorithm using Multiple Residual Generation
# Filters", section II.D. Without y2, nothing shows the second state.
format: 1
name: aircraft-engine
sample_time: 1
outputs: [y1, y2]
model:
  A: [[0.9305, 0, 0.1107], [0.0077, 0.9802, -0.0173], [0.0142, 0, 0.8953]]
  C: [[1, 0, 0], [0, 1, 0]]
  G: [[1], [1], [1]]
  Q: 1.0e-4
  R: 4.0e-4
detectors:
  fir_bank: {window: 30}
