# Changes that this robot has accepted. See or discard them with: gne saved FILE
version: 1
kind: saved
run: "78635133927c"
seal: 3731545372
revision: 1
changes: 1
stamp: 0.0
values: {worth: 6.0}
neighbours: null
seen: {}
