# yaml-language-server: $schema=scenario.schema.json
# Six robots on a plane. Each wants to be at its own target t and near the fleet's centre s:
#   J = |x - t|^2 / 2 + |x - s|^2 / 2,  which is  Q = 2, C = -1, R = 1, q = -t.
# The centre must stay in the square from -1 to 1, so the six positions sum to within -6 and 6.
version: 1
capacity: [6, 6, 6, 6]
agents:
  - name: robot_1
    cost: {Q: 2, C: -1, R: 1, q: [-6, -1]}
    set: {center: [0, 0], radius: 8}
    usage: &square [[1, 0], [-1, 0], [0, 1], [0, -1]]
    start: [-3, -2]
  - name: robot_2
    cost: {Q: 2, C: -1, R: 1, q: [-4, -5]}
    set: {center: [0, 0], radius: 8}
    usage: *square
    start: [-4, -2]
  - name: robot_3
    cost: {Q: 2, C: -1, R: 1, q: [1, -5]}
    set: {center: [0, 0], radius: 8}
    usage: *square
    start: [-5, -3]
  - name: robot_4
    cost: {Q: 2, C: -1, R: 1, q: [3, -1]}
    set: {center: [0, 0], radius: 8}
    usage: *square
    start: [-5, -4]
  - name: robot_5
    cost: {Q: 2, C: -1, R: 1, q: [-1, 4]}
    set: {center: [0, 0], radius: 8}
    usage: *square
    start: [-4, -5]
  - name: robot_6
    cost: {Q: 2, C: -1, R: 1, q: [-5, 3]}
    set: {center: [0, 0], radius: 8}
    usage: *square
    start: [-3, -5]
