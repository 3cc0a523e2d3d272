# One robot's part of a fleet. Run it with: gne agent FILE
version: 3
kind: agent
run: "8b60048e532d"
agent:
  name: east
  cost:
    Q: [1.0]
    C: [0.0]
    q: [-5.0]
    R: [0.0]
  set:
    lower: [0.0]
    upper: [5.0]
  start: [0.0]
  parts:
    flow: [1]
  usage:
  - [1.0]
  share: [2.0]
neighbours: {north: 1.0, south: 1.0}
fleet_size: 3
rank: 1
market:
  sense: [at_most]
  resources: [pipe]
  equilibrium: nash
  opposites: []
private: false
timeout: 12.0
live: {allowances: true, reaction: 0.1, max_input_age: null}
steps:
  algorithm: newton
  rule: auto
  common: {}
  own: {}
  rows: {}
rules: {tolerance: 1.0e-06, iterations: null, max_iterations: 800, period: 1, window: 1,
  modulus: -1.0e-30, negligible: 0.0, sample_every: 1, money: 27.999999999999996}
seal: "6abf9b8d"
