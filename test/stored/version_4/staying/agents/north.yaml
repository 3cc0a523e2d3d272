# One robot's part of a fleet. Run it with: gne agent FILE
version: 4
kind: agent
run: "06dfe1a0bc1b"
agent:
  name: north
  model:
    parts:
      flow: []
    parameters:
      budget:
        shape: []
        sign: 1
        value: [1.0]
    rows: {gradient: 5, equalities: 1, inequalities: 4, cones: 0, contribution: 0,
      usage: 1}
    cones: []
    usage_curvature: [0]
    atoms:
    - - log
      - 0.0
      - [1]
      - [0]
      - [-1]
    - - entropy
      - 0.0
      - [2]
      - [0]
      - [3]
    terms:
    - [1, 4, 0, 1.0]
    - [5, 0, 1, 1.0]
    - [5, 3, 1, -1.0]
    - [5, 4, 1, 1.0]
    - [6, 2, 1, -1.0]
    - [6, 4, 1, 5.0]
    - [7, 0, 1, 1.0]
    - [8, 3, 1, 1.0]
    - [9, 0, 1, 1.0]
    - [10, 0, 1, 1.0]
    C: [0.0]
    R: [0.0]
  start: [0.0]
  share: [2.0]
neighbours: {south: 1.0, east: 1.0}
fleet_size: 3
rank: 1
market:
  sense: [at_most]
  resources: [pipe]
  equilibrium: nash
  opposites: []
private: false
timeout: 60.0
live: {allowances: true, reaction: 0.1, max_input_age: null, keep_capacity: true,
  same_stamp: true}
steps:
  algorithm: newton
  rule: auto
  common: {}
  own: {}
  rows: {}
rules: {tolerance: 1.0e-06, iterations: null, max_iterations: 800, period: 1, window: 1,
  modulus: -1.0e-30, negligible: 0.0, sample_every: 1, money: 3.0000000000000004}
seal: d20174eb
capacity: [6.0]
