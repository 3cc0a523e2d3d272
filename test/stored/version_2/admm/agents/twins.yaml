# One robot's part of a fleet. Run it with: gne agent FILE
version: 2
kind: agent
run: "0f4a47133059"
agent:
  name: twins
  cost:
    Q: [2.0, 2.0]
    C: [0.0]
    q: [4.0, 4.0]
    R: [0.0]
  set:
    lower: [0.0, 0.0]
    upper: [10.0, 10.0]
    E:
    - [1.0, -1.0]
    e: [0.0]
  start: [0.0, 0.0]
  contribution:
  - [1.0, 1.0]
  usage:
  - [1.0, 1.0]
  - [1.0, 1.0]
  share: [6.666666666666667, 2.6666666666666665]
neighbours: {wind: 1.0, gas: 1.0}
fleet_size: 3
rank: 1
market:
  sense: [equal, at_least]
  resources: [demand, reserve]
  equilibrium: wardrop
  opposites: []
private: false
timeout: 12.0
steps:
  algorithm: admm
  rule: auto
  common: {rho_s: 0.4330127018922192, rho_lambda: 0.3849001794597504, eta: 0.85, softest: 1.0}
  own: {}
  rows:
    scale: [0.8660254037844387, 1.224744871391589]
rules: {tolerance: 1.0e-06, iterations: null, max_iterations: 1000000, period: 41,
  window: 10, modulus: 0.899999999891831, negligible: 0.0, sample_every: 10}
seal: a5ffca1b
