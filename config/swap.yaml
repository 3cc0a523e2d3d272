# yaml-language-server: $schema=scenario.schema.json
# Eight robots stand on a circle, and each crosses to the other side. The data are made up.
# Run it with: --robots. Give one a new goal with: gne set robot_1 "goal=[0, 0]"
version: 1
keep_apart: {variable: position, distance: 0.5, step: 0.2}
agents:
  - {name: robot_1, model: {python: "shipped_models:robot", start: [3, 0], goal: [-3, 0]}}
  - {name: robot_2, model: {python: "shipped_models:robot", start: [2.12, 2.12], goal: [-2.12, -2.12]}}
  - {name: robot_3, model: {python: "shipped_models:robot", start: [0, 3], goal: [0, -3]}}
  - {name: robot_4, model: {python: "shipped_models:robot", start: [-2.12, 2.12], goal: [2.12, -2.12]}}
  - {name: robot_5, model: {python: "shipped_models:robot", start: [-3, 0], goal: [3, 0]}}
  - {name: robot_6, model: {python: "shipped_models:robot", start: [-2.12, -2.12], goal: [2.12, 2.12]}}
  - {name: robot_7, model: {python: "shipped_models:robot", start: [0, -3], goal: [0, 3]}}
  - {name: robot_8, model: {python: "shipped_models:robot", start: [2.12, -2.12], goal: [-2.12, 2.12]}}
algorithm:
  name: newton
