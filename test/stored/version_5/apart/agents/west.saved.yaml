# Changes that this robot has accepted. See or discard them with: gne saved FILE
version: 2
kind: saved
run: "60dfc98d3065"
seal: 426377192
revision: 0
changes: 0
stamp: 0.0
values: {}
neighbours: null
seen: {}
awaits_inputs: false
members:
- "member 0 - 1 east"
- "member 0 - 1 west"
capacities: []
ceiling: []
groups: []
