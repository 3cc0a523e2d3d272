version: 1
generate: {model: cournot, agents: 6}
algorithm: {name: newton}
live: {}
