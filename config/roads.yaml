# yaml-language-server: $schema=scenario.schema.json
# Road routing, on data made up for this project. Three streams of drivers cross a small town:
#
#            mill road            ring road
#     west ------------> north -------------> east
#       |                  | bridge            ^
#       +--------------> south ----------------+
#           high street           canal road
#
# An action is a stream's flow on the five roads, in hundreds of cars an hour. The rows of E balance
# the flow at west, north and south. A road takes its free time (q), plus a delay in proportion to its
# total flow; C is three times that proportion, since the aggregate is the mean over three streams.
# Each driver is too small to change the delays, so this is Wardrop's equilibrium. The total on each
# road is unique, but not how the streams share it. The bridge's price is the toll that keeps its limit.
version: 1
equilibrium: wardrop
resources: [bridge]
capacity: [6]
agents:
  - name: commuters    # west to east
    cost: &times {C: [1.5, 0.3, 0.3, 0.3, 1.5], q: [2, 14, 1, 14, 2]}    # mill, high, bridge, ring, canal
    set:
      lower: 0
      E: &junctions [[1, 1, 0, 0, 0], [-1, 0, 1, 1, 0], [0, -1, -1, 0, 1]]
      e: [16, 0, 0]
    usage: &bridge [[0, 0, 1, 0, 0]]
  - name: lorries      # north to east
    cost: *times
    set: {lower: 0, E: *junctions, e: [0, 5, 0]}
    usage: *bridge
  - name: shoppers     # west to south
    cost: *times
    set: {lower: 0, E: *junctions, e: [6, 0, -6]}
    usage: *bridge
algorithm:
  name: newton
