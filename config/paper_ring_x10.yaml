# yaml-language-server: $schema=scenario.schema.json
# The Cournot market of Gadjov and Pavel: twenty firms that share a capacity of twenty.
# On a ring, with ten times the paper's steps.
version: 1
generate: {model: cournot, agents: 20}
network:
  topology: ring
algorithm:
  steps: {c: 4, kappa: 5e-3, tau: 1.25e-3, upsilon: 8.333333333333333e-3, alpha: 8.333333333333333e-3}
