# What the monitor knows. Run it with: gne monitor FILE
version: 2
kind: monitor
run: "37f9ba28b97f"
title: plants
algorithm: forward-backward
tolerance: 1.0e-06
timeout: 12.0
names: [wind, twins, gas]
edges:
- [0, 1]
- [0, 2]
- [1, 2]
reference:
- [7.999999999999997, 0.0]
- [4.000000000000001, 4.000000000000001]
- [3.9999999999999987, 0.0]
region: null
resources: [demand, reserve]
