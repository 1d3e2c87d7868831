# The basis weight of a paper machine, scanned at 60 positions across the web every 20 s. Stock
# spreads sideways on the wire, so each position follows its neighbour as well as its own past.
format: 1
name: paper-machine
sample_time: 20
states: [stock]
inputs:
  - {name: slice, unit: um, zones: 12}               # 12 screws open the slice lip, 5 positions each
outputs:
  - {name: weight, unit: g/m2, offset: 80, column: "BW##"}   # the log has BW01 to BW60
sheet:
  width: 60
  A1: 0.6                 # from the same position in the scan before
  A2: 0.25                # from the position before in the same scan
  B1: 0.02
  C: 1
  Q: 0.01
  R: 0.16                 # the gauge's noise is 0.4 g/m2
  edge: {P: 0.04}
faults:
  - {name: deposit, F1: 1}                           # in the paper, in g/m2 a scan
  - {name: gauge, sensor: weight, severity: low}     # in the reading alone
