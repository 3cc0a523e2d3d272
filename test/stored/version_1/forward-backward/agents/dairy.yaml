# One robot's part of a fleet. Run it with: gne agent FILE
version: 1
kind: agent
run: "58abb6db0e4e"
agent:
  name: dairy
  cost:
    Q: [0.02]
    C: [0.03]
    q: [-2.85]
    R: [0.0]
  set:
    lower: [0.0]
    upper: [100.0]
  start: [0.0]
  usage:
  - [4.125]
  - [2.8125]
  share: [33.333333333333336, 33.333333333333336]
neighbours: {mill: 1.0, tannery: 1.0}
fleet_size: 3
calls_votes: false
private: false
timeout: 12.0
steps:
  algorithm: forward-backward
  rule: auto
  common: {c: 0.002, kappa_c: 0.5333333333333333, gamma: 10.44414514630443}
  own: {tau: 5.88235294117647, upsilon: 0.023936856152220395, alpha: 0.008304403790530157}
  rows:
    scale: [0.3208567619081736, 0.43849338702635526]
rules: {tolerance: 1.0e-06, iterations: null, max_iterations: 1000000, period: 41,
  window: 10, modulus: 0.02699999999996751, negligible: 7.082051104433305e-10, sample_every: 10}
seal: "6436df8c"
