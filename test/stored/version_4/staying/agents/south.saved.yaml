# Changes that this robot has accepted. See or discard them with: gne saved FILE
version: 2
kind: saved
run: "06dfe1a0bc1b"
seal: 3281927784
revision: 1
changes: 1
stamp: 0.0
values: {}
neighbours: null
seen:
  north: [3523310827, 48038454709277, 1, 1945302907]
awaits_inputs: false
members:
- "member 0 - 1 east"
- "member 0 - 1 north"
- "member 0 - 1 south"
capacities:
- author: 55051891285945
  number: 1
  is_replaced: false
  capacity: [3.0]
ceiling: [3.0]
groups: []
