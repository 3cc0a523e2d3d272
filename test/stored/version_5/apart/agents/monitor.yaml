# What the monitor knows. Run it with: gne monitor FILE
version: 4
kind: monitor
run: "60dfc98d3065"
title: rovers
algorithm: newton
tolerance: 1.0e-06
timeout: 12.0
names: [east, west]
edges:
- [0, 1]
reference: null
region: null
resources: []
scales: null
bytes_per_round: null
parts:
  east:
    position: [3, 2]
  west:
    position: [3, 2]
has_ports: false
keep_apart:
  variable: position
  distance: 0.5
  step: 0.5
  obstacles: []
  stray: 0.125
  frame: map
