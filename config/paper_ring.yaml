# yaml-language-server: $schema=scenario.schema.json
# The Cournot market of Gadjov and Pavel: twenty firms that share a capacity of twenty.
# On a ring, with the paper's steps. They are slow: simulate this one.
version: 1
generate: {model: cournot, agents: 20}
network:
  topology: ring
algorithm:
  steps: {c: 4, kappa: 5e-4, tau: 1.25e-4, upsilon: 8.333333333333334e-4, alpha: 8.333333333333334e-4}
