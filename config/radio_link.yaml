# yaml-language-server: $schema=scenario.schema.json
# Five robots share a radio link fairly, as CVXPY models, on data made up for this project.
# The band has 20 MHz, and together they may radiate 2.5 W. A rate is in Mbit/s.
# signal_to_noise is the ratio at the base station for 1 W on 1 MHz. It falls with distance.
version: 1
resources: [band, power]
capacity: [20, 2.5]
agents:
  - {name: dock, model: {python: "shipped_models:radio", signal_to_noise: 4000, priority: 1}}
  - {name: aisle, model: {python: "shipped_models:radio", signal_to_noise: 600, priority: 1}}
  - {name: camera, model: {python: "shipped_models:radio", signal_to_noise: 250, priority: 3}}
  - {name: ramp, model: {python: "shipped_models:radio", signal_to_noise: 60, priority: 1}}
  - {name: yard, model: {python: "shipped_models:radio", signal_to_noise: 8, priority: 1}}
algorithm:
  name: newton
