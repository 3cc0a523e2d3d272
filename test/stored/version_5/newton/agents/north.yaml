# One robot's part of a fleet. Run it with: gne agent FILE
version: 4
kind: agent
run: f25efd59b86d
agent:
  name: north
  model:
    parts:
      place: []
    parameters: {}
    rows: {gradient: 3, equalities: 1, inequalities: 0, cones: 0, factors: 0, contribution: 0,
      usage: 0}
    cones: []
    usage_curvature: []
    atoms: []
    readings: []
    limits: []
    state: {}
    terms:
    - [1, 1, 0, 2.0]
    - [3, 0, 0, -1.0]
    - [3, 1, 0, 1.0]
    - [3, 2, 0, 10.0]
    C: [0.0]
    R: [0.0]
  start: [0.0]
neighbours: {south: 1.0}
fleet_size: 3
rank: 2
market:
  sense: []
  resources: []
  equilibrium: nash
  opposites: []
  means: []
private: false
timeout: 12.0
live: {allowances: false, reaction: 0.0, max_input_age: null, keep_capacity: false,
  same_stamp: false}
steps:
  algorithm: newton
  rule: auto
  common: {}
  own: {}
  rows: {}
rules: {tolerance: 1.0e-06, iterations: null, max_iterations: 800, period: 1, window: 1,
  modulus: -1.0e-30, negligible: 0.0, sample_every: 1, money: 200.0000000000001}
seal: "2bdcb705"
