# One robot's part of a fleet. Run it with: gne agent FILE
version: 4
kind: agent
run: "60dfc98d3065"
agent:
  name: west
  model:
    parts:
      position: [3, 2]
    parameters:
      here:
        shape: [2]
        sign: 0
        value: [-1.0, 0.0]
    rows: {gradient: 7, equalities: 0, inequalities: 12, cones: 0, factors: 12, contribution: 0,
      usage: 0}
    cones: []
    usage_curvature: []
    atoms: []
    readings: []
    limits: []
    state: {position: here}
    terms:
    - [7, 0, 2, -1.0]
    - [7, 6, 0, 1.0]
    - [7, 6, 2, 0.5]
    - [8, 0, 2, 1.0]
    - [8, 2, 2, -1.0]
    - [8, 6, 2, 0.5]
    - [9, 2, 2, 1.0]
    - [9, 4, 2, -1.0]
    - [9, 6, 2, 0.5]
    - [10, 1, 2, -1.0]
    - [10, 6, 1, 1.0]
    - [10, 6, 2, 0.5]
    - [11, 1, 2, 1.0]
    - [11, 3, 2, -1.0]
    - [11, 6, 2, 0.5]
    - [12, 3, 2, 1.0]
    - [12, 5, 2, -1.0]
    - [12, 6, 2, 0.5]
    - [13, 0, 2, 1.0]
    - [13, 6, 0, -1.0]
    - [13, 6, 2, 0.5]
    - [14, 0, 2, -1.0]
    - [14, 2, 2, 1.0]
    - [14, 6, 2, 0.5]
    - [15, 2, 2, -1.0]
    - [15, 4, 2, 1.0]
    - [15, 6, 2, 0.5]
    - [16, 1, 2, 1.0]
    - [16, 6, 1, -1.0]
    - [16, 6, 2, 0.5]
    - [17, 1, 2, -1.0]
    - [17, 3, 2, 1.0]
    - [17, 6, 2, 0.5]
    - [18, 3, 2, -1.0]
    - [18, 5, 2, 1.0]
    - [18, 6, 2, 0.5]
    - [19, 0, 2, 1.0]
    - [19, 6, 2, -1.0]
    - [20, 1, 2, 1.0]
    - [21, 2, 2, 1.0]
    - [21, 6, 2, -1.0]
    - [22, 3, 2, 1.0]
    - [23, 4, 2, 1.0]
    - [23, 6, 2, -1.0]
    - [24, 5, 2, 1.0]
    - [25, 0, 2, 1.0]
    - [25, 6, 2, -1.0]
    - [26, 1, 2, 1.0]
    - [27, 2, 2, 1.0]
    - [27, 6, 2, -1.0]
    - [28, 3, 2, 1.0]
    - [29, 4, 2, 1.0]
    - [29, 6, 2, -1.0]
    - [30, 5, 2, 1.0]
    C: [0.0]
    R: [0.0]
  start: [-0.5, 0.0, 0.0, 0.0, 0.0, 0.0]
neighbours: {east: 1.0}
fleet_size: 2
rank: 1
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
  modulus: -1.0e-30, negligible: 0.0, sample_every: 1, money: 2.482440146054422}
seal: "1969ffe8"
keep_apart:
  variable: position
  distance: 0.5
  step: 0.5
  obstacles: []
  stray: 0.125
  frame: map
