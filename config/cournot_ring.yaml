# yaml-language-server: $schema=scenario.schema.json
# The Cournot market of Gadjov and Pavel: twenty firms that share a capacity of twenty.
# On a ring, with automatic steps.
version: 1
generate: {model: cournot, agents: 20}
network:
  topology: ring
