# One robot's part of a fleet. Run it with: gne agent FILE
version: 1
kind: agent
run: "58abb6db0e4e"
agent:
  name: tannery
  cost:
    Q: [0.1]
    C: [0.03]
    q: [-2.88]
    R: [0.0]
  set:
    lower: [0.0]
    upper: [100.0]
  start: [0.0]
  usage:
  - [1.25]
  - [1.5625]
  share: [33.333333333333336, 33.333333333333336]
neighbours: {mill: 1.0, dairy: 1.0}
fleet_size: 3
calls_votes: false
private: false
timeout: 12.0
steps:
  algorithm: forward-backward
  rule: auto
  common: {c: 0.002, kappa_c: 0.5333333333333333, gamma: 10.44414514630443}
  own: {tau: 2.7027027027027026, upsilon: 0.023936856152220395, alpha: 0.014754643791185922}
  rows:
    scale: [0.3208567619081736, 0.43849338702635526]
rules: {tolerance: 1.0e-06, iterations: null, max_iterations: 1000000, period: 41,
  window: 10, modulus: 0.02699999999996751, negligible: 7.082051104433305e-10, sample_every: 10}
seal: "2842263f"
