# What the monitor knows. Run it with: gne monitor FILE
version: 3
kind: monitor
run: "2bbcc71556ed"
title: buyers
algorithm: newton
tolerance: 1.0e-06
timeout: 12.0
names: [north, south, east]
edges:
- [0, 1]
- [0, 2]
- [1, 2]
reference:
- [1.0]
- [2.0]
- [2.9999999999999996]
region: null
resources: [pipe]
scales:
- [1.0]
- [2.0]
- [2.0]
bytes_per_round: null
parts:
  north:
    flow: []
  south:
    flow: []
  east:
    flow: []
