# yaml-language-server: $schema=scenario.schema.json
# Five home batteries over a day of twelve two-hour slots, on data made up for this project.
# An action is the energy bought in each slot, in kWh (negative is sold), and then the battery's level
# after each. The rows of E tie them: a level is 99% of the last, plus what was bought. Each battery
# begins a quarter full (the first entry of e), and must end so.
# A home pays the tariff in batteries_tariff.csv, in cents, plus a charge that rises with the mean
# load (C), plus wear (Q). Their feeder carries 12 kWh a slot, which binds in the cheap hours.
version: 1
resources: ["00:00", "02:00", "04:00", "06:00", "08:00", "10:00", "12:00", "14:00", "16:00", "18:00", "20:00", "22:00"]
capacity: 12
agents:
  - name: villa
    parts: &parts {bought: 12, level: 12}
    cost: &cost
      Q: [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
      C: 0.5
      q: {file: batteries_tariff.csv, column: price}
    contribution: {file: batteries_load.csv}
    set:
      lower: [-5, -5, -5, -5, -5, -5, -5, -5, -5, -5, -5, -5, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 3.375]
      upper: [5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 13.5, 13.5, 13.5, 13.5, 13.5, 13.5, 13.5, 13.5, 13.5, 13.5, 13.5, 13.5]
      E: {file: batteries_dynamics.csv}
      e: [3.34125, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
  - name: cottage
    parts: *parts
    cost: *cost
    contribution: {file: batteries_load.csv}
    set:
      lower: [-3, -3, -3, -3, -3, -3, -3, -3, -3, -3, -3, -3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1.5]
      upper: [3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6]
      E: {file: batteries_dynamics.csv}
      e: [1.485, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
  - name: terrace
    parts: *parts
    cost: *cost
    contribution: {file: batteries_load.csv}
    set:
      lower: [-4, -4, -4, -4, -4, -4, -4, -4, -4, -4, -4, -4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2.5]
      upper: [4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10]
      E: {file: batteries_dynamics.csv}
      e: [2.475, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
  - name: flat
    parts: *parts
    cost: *cost
    contribution: {file: batteries_load.csv}
    set:
      lower: [-2, -2, -2, -2, -2, -2, -2, -2, -2, -2, -2, -2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]
      upper: [2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4]
      E: {file: batteries_dynamics.csv}
      e: [0.99, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
  - name: farm
    parts: *parts
    cost: *cost
    contribution: {file: batteries_load.csv}
    set:
      lower: [-5, -5, -5, -5, -5, -5, -5, -5, -5, -5, -5, -5, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 4]
      upper: [5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 16]
      E: {file: batteries_dynamics.csv}
      e: [3.96, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
