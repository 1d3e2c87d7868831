# A three-litre straight six with a 60-2 wheel. plant.yaml is this file with learned weights:
#   faultline simulate engine.yaml training.yaml --seed 1000 > training.csv
#   faultline learn training.csv --engine engine.yaml -o plant.yaml
format: 1
name: straight-six
inputs: [{name: load, unit: "%"}]
engine:
  firing_order: [1, 5, 3, 6, 2, 4]
  teeth: 60
  missing_teeth: [45, 46]
detectors:
  misfire: {limit: 0.05, window: 200}
