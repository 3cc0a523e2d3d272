version: 1
capacity: 6
resources: [pipe]
agents:
  - {name: north, model: {python: "stored_buyer:buyer", budget: 1}}
  - {name: south, model: {python: "stored_buyer:buyer", budget: 2}}
  - {name: east, model: {python: "stored_buyer:buyer", budget: 3}}
live: {allowances: true, reaction: 0.1, keep_capacity: true, same_stamp: true}
