# What the monitor knows. Run it with: gne monitor FILE
version: 3
kind: monitor
run: "67a80e4e68fa"
title: turns
algorithm: tracking
tolerance: 1.0e-06
timeout: 12.0
names: [north, south, east]
edges:
- [0, 1]
- [1, 2]
- [0, 2]
reference:
- [1.0000000000000027]
- [1.9999999999999982]
- [2.999999999999998]
region: null
resources: []
scales:
- [4.0]
- [4.0]
- [4.0]
bytes_per_round: 48.0
parts: {}
