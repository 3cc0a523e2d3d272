version: 1
resources: [demand, reserve]
sense: [equal, at_least]
capacity: [20, 8]
equilibrium: wardrop
agents:
  - name: wind
    cost: {Q: 1}
    set: {lower: 0}
    contribution: [[1]]
    usage: [[1], [0]]
  - name: twins
    cost: {Q: [2, 2], q: {file: fuel.csv, column: price}}
    set: {lower: 0, upper: 10, E: [[1, -1]], e: 0}
    contribution: [[1, 1]]
    usage: [[1, 1], [1, 1]]
  - name: gas
    cost: {Q: 2}
    set: {lower: 0, upper: 30}
    contribution: [[1]]
    usage: [[1], [0]]
