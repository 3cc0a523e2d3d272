# yaml-language-server: $schema=scenario.schema.json
# Eight cars in one lane, as CVXPY models, on data made up for this project. All drive at 20 m/s, and
# each has its own cruising speed. A car names only the one ahead, and so talks only to those two
# that are next to it.
version: 1
agents:
  - {name: car_1, model: {python: "shipped_models:car", place: 0, cruise: 18}}
  - {name: car_2, model: {python: "shipped_models:car", place: -16, cruise: 24, ahead: car_1}}
  - {name: car_3, model: {python: "shipped_models:car", place: -33, cruise: 21, ahead: car_2}}
  - {name: car_4, model: {python: "shipped_models:car", place: -49, cruise: 26, ahead: car_3}}
  - {name: car_5, model: {python: "shipped_models:car", place: -70, cruise: 19, ahead: car_4}}
  - {name: car_6, model: {python: "shipped_models:car", place: -86, cruise: 25, ahead: car_5}}
  - {name: car_7, model: {python: "shipped_models:car", place: -104, cruise: 22, ahead: car_6}}
  - {name: car_8, model: {python: "shipped_models:car", place: -120, cruise: 27, ahead: car_7}}
algorithm:
  name: newton
