# What the monitor knows. Run it with: gne monitor FILE
version: 1
kind: monitor
run: "58abb6db0e4e"
title: river
algorithm: forward-backward
tolerance: 1.0e-06
timeout: 12.0
names: [mill, tannery, dairy]
edges:
- [0, 1]
- [0, 2]
- [1, 2]
reference:
- [21.14479601540966]
- [16.027853447025254]
- [2.725962700881706]
region: null
