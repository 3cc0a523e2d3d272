# What the monitor knows. Run it with: gne monitor FILE
version: 4
kind: monitor
run: f25efd59b86d
title: cars
algorithm: newton
tolerance: 1.0e-06
timeout: 12.0
names: [north, south, east]
edges:
- [0, 1]
- [1, 2]
reference:
- [13.0]
- [10.0]
- [6.999999999999999]
region: null
resources: []
scales:
- [7.999999999999998]
- [7.999999999999998]
- [7.999999999999998]
bytes_per_round: null
parts:
  north:
    place: []
  south:
    place: []
  east:
    place: []
has_ports: true
keep_apart: null
