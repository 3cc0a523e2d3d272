version: 1
agents:
  - {name: north, model: {python: "stored_vehicles:car"}}
  - {name: south, model: {python: "stored_vehicles:car", ahead: north}}
  - {name: east, model: {python: "stored_vehicles:car", ahead: south}}
