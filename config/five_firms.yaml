# yaml-language-server: $schema=scenario.schema.json
# The five-firm oligopoly of Murphy, Sherali and Soyster (1982), with no shared constraint.
# The cost is not quadratic, so this scenario runs the code in five_firm_cost.py.
version: 1
agents:
  - name: firm_1
    cost: {python: "five_firm_cost:Firm", unit_cost: 10, beta: 1.2}
    set: {lower: 0, upper: 100}
    start: 10
  - name: firm_2
    cost: {python: "five_firm_cost:Firm", unit_cost: 8, beta: 1.1}
    set: {lower: 0, upper: 100}
    start: 10
  - name: firm_3
    cost: {python: "five_firm_cost:Firm", unit_cost: 6, beta: 1.0}
    set: {lower: 0, upper: 100}
    start: 10
  - name: firm_4
    cost: {python: "five_firm_cost:Firm", unit_cost: 4, beta: 0.9}
    set: {lower: 0, upper: 100}
    start: 10
  - name: firm_5
    cost: {python: "five_firm_cost:Firm", unit_cost: 2, beta: 0.8}
    set: {lower: 0, upper: 100}
    start: 10
