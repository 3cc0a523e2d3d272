version: 1
keep_apart: {variable: position, distance: 0.5, step: 0.5}
agents:
  - {name: east, model: {python: "stored_vehicles:rover", x: 1}}
  - {name: west, model: {python: "stored_vehicles:rover", x: -1}}
