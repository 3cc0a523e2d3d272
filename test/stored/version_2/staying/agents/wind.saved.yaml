# Changes that this robot has accepted. See or discard them with: gne saved FILE
version: 1
kind: saved
run: "5b69299b524b"
seal: 1310994411
revision: 1
changes: 1
stamp: 0.0
values:
  "cost.q": 3.0
neighbours: null
seen:
  gas: [1849810500, 32020644842738, 1, 582466483]
