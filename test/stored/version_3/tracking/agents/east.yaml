# One robot's part of a fleet. Run it with: gne agent FILE
version: 3
kind: agent
run: "67a80e4e68fa"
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
  usage:
  - [1.0]
  share: [2.0]
neighbours: {north: 1.0, south: 1.0}
fleet_size: 3
rank: 1
market:
  sense: [at_most]
  resources: []
  equilibrium: nash
  opposites: []
private: false
timeout: 12.0
live: {allowances: false, reaction: 0.0, max_input_age: null}
steps:
  algorithm: tracking
  rule: auto
  common: {tau: 0.5}
  own: {}
  rows:
    alpha: [0.125]
rules: {tolerance: 1.0e-06, iterations: null, max_iterations: 1000000, period: 41,
  window: 10, modulus: 0.8999999999081798, negligible: 7.071067811865475e-11, sample_every: 10,
  money: 32.0}
seal: "93b14bf6"
mixing:
  rows:
  - {east: 1.0, south: 0.5}
  - {east: 0.5}
  listeners: [north]
  needs_progress: true
