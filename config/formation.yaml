# yaml-language-server: $schema=scenario.schema.json
# Six drones hold a hexagon, as CVXPY models, on data made up for this project. Each is also drawn to
# a site of its own, and must stay within 4.5 m of the drone beside it. The game has no potential,
# since a drone follows the one beside it and is not followed back.
version: 1
agents:
  - {name: drone_1, model: {python: "shipped_models:drone", site: [11, 1], beside: drone_6, offset: [1.5, 2.6]}}
  - {name: drone_2, model: {python: "shipped_models:drone", site: [2, 4], beside: drone_1, offset: [-1.5, 2.6]}}
  - {name: drone_3, model: {python: "shipped_models:drone", site: [-3, 3], beside: drone_2, offset: [-3, 0]}}
  - {name: drone_4, model: {python: "shipped_models:drone", site: [-4, 0], beside: drone_3, offset: [-1.5, -2.6]}}
  - {name: drone_5, model: {python: "shipped_models:drone", site: [-5, -8], beside: drone_4, offset: [1.5, -2.6]}}
  - {name: drone_6, model: {python: "shipped_models:drone", site: [2, -3], beside: drone_5, offset: [3, 0]}}
algorithm:
  name: newton
