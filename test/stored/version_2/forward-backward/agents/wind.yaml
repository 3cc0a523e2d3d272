# One robot's part of a fleet. Run it with: gne agent FILE
version: 2
kind: agent
run: "37f9ba28b97f"
agent:
  name: wind
  cost:
    Q: [1.0]
    C: [0.0]
    q: [0.0]
    R: [0.0]
  set:
    lower: [0.0]
    upper: [.inf]
  start: [0.0]
  contribution:
  - [1.0]
  usage:
  - [1.0]
  - [0.0]
  share: [6.666666666666667, 2.6666666666666665]
neighbours: {twins: 1.0, gas: 1.0}
fleet_size: 3
rank: 0
market:
  sense: [equal, at_least]
  resources: [demand, reserve]
  equilibrium: wardrop
  opposites: []
private: false
timeout: 12.0
steps:
  algorithm: forward-backward
  rule: auto
  common: {c: 0.0, kappa_c: 0.5333333333333333, gamma: 0.37500000000000006}
  own: {tau: 0.4, upsilon: 0.6666666666666665, alpha: 0.3174603174603174}
  rows:
    scale: [0.8660254037844387, 1.224744871391589]
rules: {tolerance: 1.0e-06, iterations: null, max_iterations: 1000000, period: 41,
  window: 10, modulus: 0.899999999891831, negligible: 0.0, sample_every: 10}
seal: bb055f55
