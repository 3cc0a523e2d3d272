# What the monitor knows. Run it with: gne monitor FILE
version: 3
kind: monitor
run: "78635133927c"
title: pumps
algorithm: newton
tolerance: 1.0e-06
timeout: 12.0
names: [north, south, east]
edges:
- [0, 1]
- [0, 2]
- [1, 2]
reference:
- [1.000000000000003]
- [1.9999999999999947]
- [3.000000000000002]
region: null
resources: [pipe]
scales:
- [4.0]
- [4.0]
- [4.0]
bytes_per_round: null
parts:
  north:
    flow: []
  south:
    flow: []
  east:
    flow: [1]
