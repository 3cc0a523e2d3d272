version: 1
capacity: 6
agents:
  - {name: north, cost: {Q: 1, q: -3}, set: {lower: 0, upper: 5}}
  - {name: south, cost: {Q: 1, q: -4}, set: {lower: 0, upper: 5}}
  - {name: east, cost: {Q: 1, q: -5}, set: {lower: 0, upper: 5}}
network:
  sequence:
    - arcs: [[north, south], [south, east]]
    - arcs: [[east, north]]
algorithm: tracking
