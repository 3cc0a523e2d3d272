# yaml-language-server: $schema=scenario.schema.json
# The Cournot market of Gadjov and Pavel: twenty firms that share a capacity of twenty.
# On a star, with the paper's steps.
version: 1
generate: {model: cournot, agents: 20}
network:
  topology: star
algorithm:
  steps: {c: 0.5, kappa: 2e-3, tau: 5e-4, upsilon: 3.3333333333333335e-3, alpha: 3.3333333333333335e-3}
