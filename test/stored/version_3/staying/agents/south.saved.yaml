# Changes that this robot has accepted. See or discard them with: gne saved FILE
version: 1
kind: saved
run: "78635133927c"
seal: 289657252
revision: 0
changes: 0
stamp: 0.0
values: {}
neighbours: null
seen:
  north: [3731545372, 49904530595252, 1, 2983904561]
