# yaml-language-server: $schema=scenario.schema.json
# A Cournot game over three markets, on data made up for this project. Each of four unlike firms
# reaches only some markets, so their actions differ in length. A firm's contribution says which
# market each of its outputs goes to, and is also its use of that market's capacity.
# A market's price is its top price (50, 60, 45) less (0.5, 0.8, 0.4) times all that is sold there.
# The aggregate is the mean over firms, so C is four times those slopes, and q is cost less top price.
version: 1
resources: [north, centre, south]
capacity: [40, 30, 45]
agents:
  - name: giant
    cost: {Q: [0.4, 0.4, 0.4], C: &slopes [2, 3.2, 1.6], q: [-42, -52, -37]}
    contribution: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    set: {lower: 0, G: [[1, 1, 1]], h: 45}    # one factory serves all three
  - name: northern
    cost: {Q: [0.6, 0.6], C: *slopes, q: [-44, -50]}
    contribution: [[1, 0], [0, 1], [0, 0]]
    set: {lower: 0, upper: 25}
  - name: southern
    cost: {Q: [0.5, 0.5], C: *slopes, q: [-49, -38]}
    contribution: [[0, 0], [1, 0], [0, 1]]
    set: {lower: 0, upper: 25}
  - name: local
    cost: {Q: 1, C: *slopes, q: -55}
    contribution: [[0], [1], [0]]
    set: {lower: 0}
