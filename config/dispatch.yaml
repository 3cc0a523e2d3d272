# yaml-language-server: $schema=scenario.schema.json
# Economic dispatch, on data made up for this project. Four plants must together make exactly 520 MW.
# An action is a plant's output, and its cost is Q x^2/2 + q x. The hydro plant's cost is linear,
# and the hydro and coal plants feed one line that carries 330 MW.
# The price of demand is negative, since it is paid to the plants: its size is the market price.
version: 1
resources: [demand, north line]
sense: [equal, at_most]
capacity: [520, 330]
agents:
  - {name: hydro, cost: {q: 22}, set: {lower: 0, upper: 200}, usage: [[1], [1]]}
  - {name: coal, cost: {Q: 0.05, q: 14}, set: {lower: 50, upper: 250}, usage: [[1], [1]]}
  - {name: gas, cost: {Q: 0.08, q: 20}, set: {lower: 20, upper: 180}, usage: [[1], [0]]}
  - {name: oil, cost: {Q: 0.2, q: 26}, set: {lower: 0, upper: 90}, usage: [[1], [0]]}
algorithm:
  name: newton
