# One robot's part of a fleet. Run it with: gne agent FILE
version: 3
kind: agent
run: "8b60048e532d"
agent:
  name: south
  model:
    parts:
      flow: []
    parameters:
      worth:
        shape: []
        sign: 0
        value: [4.0]
    rows: {gradient: 4, equalities: 0, inequalities: 4, cones: 3, contribution: 0,
      usage: 1}
    cones: [3]
    usage_curvature: [0]
    terms:
    - [0, 0, 1, 1.0]
    - [0, 3, 0, -1.0]
    - [1, 3, 1, 7.0]
    - [4, 0, 1, 1.0]
    - [5, 0, 1, -1.0]
    - [5, 1, 1, 1.0]
    - [5, 3, 1, 4.0]
    - [6, 1, 1, 1.0]
    - [7, 2, 1, -1.0]
    - [7, 3, 1, 10.0]
    - [8, 2, 1, 1.0]
    - [9, 0, 1, 1.0]
    - [10, 3, 1, 6.0]
    - [11, 0, 1, 1.0]
    C: [0.0]
    R: [0.0]
  start: [0.0]
  share: [2.0]
neighbours: {north: 1.0, east: 1.0}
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
seal: "6155164f"
