format: 1
name: single
engine: {firing_order: [1], teeth: 8, first_tooth: 30, period_unit: 1.0e-4, mechanics: {gear_ratio: 4}}
detectors:
  misfire:
    limit: 0.1
    window: 10
    tooth_error: 0.1
    regions:
      - speed: [500, 900]
        load: [90, 110]
        spread: [0.1]
        weights: [[0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -1, -1, -1, -1, -1, -1, 0, 0, 0, 0, 0, 0, 0]]
        baseline: [[0, -1, 0, 0]]
