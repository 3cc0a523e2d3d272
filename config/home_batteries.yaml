# yaml-language-server: $schema=scenario.schema.json
# Four homes with batteries over 24 hours, as CVXPY models, on data made up for this project.
# Energy is in kWh and money in cents. Their feeder carries 5.5 kWh an hour.
version: 1
resources: ["00:00", "01:00", "02:00", "03:00", "04:00", "05:00", "06:00", "07:00", "08:00", "09:00", "10:00", "11:00", "12:00", "13:00", "14:00", "15:00", "16:00", "17:00", "18:00", "19:00", "20:00", "21:00", "22:00", "23:00"]
capacity: 5.5
agents:
  - name: villa
    model:
      python: shipped_models:home
      load: {file: home_batteries.csv, column: villa}
      tariff: {file: home_batteries.csv, column: tariff}
      size: 13.5
      rate: 5
      peak_charge: 30
  - name: cottage
    model:
      python: shipped_models:home
      load: {file: home_batteries.csv, column: cottage}
      tariff: {file: home_batteries.csv, column: tariff}
      size: 6
      rate: 3
      peak_charge: 20
  - name: terrace
    model:
      python: shipped_models:home
      load: {file: home_batteries.csv, column: terrace}
      tariff: {file: home_batteries.csv, column: tariff}
      size: 10
      rate: 4
      peak_charge: 25
  - name: flat
    model:
      python: shipped_models:home
      load: {file: home_batteries.csv, column: flat}
      tariff: {file: home_batteries.csv, column: tariff}
      size: 4
      rate: 2
      peak_charge: 15
algorithm:
  name: newton
