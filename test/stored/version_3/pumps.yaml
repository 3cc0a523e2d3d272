version: 1
capacity: 6
resources: [pipe]
agents:
  - for_each: {file: pumps.csv}
    model: {python: "stored_pump:pump"}
  - name: east
    parts: {flow: 1}
    cost: {Q: 1, q: -5}
    set: {lower: 0, upper: 5}
algorithm: newton
live: {allowances: true, reaction: 0.1}
