# Changes that this robot has accepted. See or discard them with: gne saved FILE
version: 1
kind: saved
run: "5b69299b524b"
seal: 2460839258
revision: 0
changes: 0
stamp: 0.0
values: {}
neighbours: null
seen:
  wind: [1310994411, 17779249783562, 1, 582466483]
  gas: [1849810500, 32020644842738, 1, 582466483]
