# One robot's part of a fleet. Run it with: gne agent FILE
version: 1
kind: agent
run: "6f48062e5da5"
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
  algorithm: admm
  rule: auto
  common: {rho_s: 0.4330127018922193, rho_lambda: 7.78964648906638, eta: 0.85, softest: 1.0}
  own: {}
  rows:
    scale: [0.3208567619081736, 0.43849338702635526]
rules: {tolerance: 1.0e-06, iterations: null, max_iterations: 1000000, period: 41,
  window: 10, modulus: 0.02699999999996751, negligible: 7.082051104433305e-10, sample_every: 10}
seal: "388248ad"
