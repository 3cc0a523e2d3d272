# yaml-language-server: $schema=scenario.schema.json
# Receding-horizon control with CVXPY models, on data made up for this project. Run it with:
# --robots shuttles. Six shuttles plan ten steps of 0.1 s. A motor draws the square of its force, and
# the rail gives 6 in each step. Here all are at rest, and want a speed of 2.
version: 1
resources: [rail now, rail in 0.1 s, rail in 0.2 s, rail in 0.3 s, rail in 0.4 s, rail in 0.5 s, rail in 0.6 s, rail in 0.7 s, rail in 0.8 s, rail in 0.9 s]
capacity: 6
agents:
  - {name: shuttle_1, model: {python: shipped_models:shuttle, gain: 0.1}}
  - {name: shuttle_2, model: {python: shipped_models:shuttle, gain: 0.07}}
  - {name: shuttle_3, model: {python: shipped_models:shuttle, gain: 0.1}}
  - {name: shuttle_4, model: {python: shipped_models:shuttle, gain: 0.07}}
  - {name: shuttle_5, model: {python: shipped_models:shuttle, gain: 0.1}}
  - {name: shuttle_6, model: {python: shipped_models:shuttle, gain: 0.07}}
algorithm:
  name: newton
live:
  allowances: true
  keep_capacity: true
  reaction: 0.15
  max_input_age: 2
