# yaml-language-server: $schema=scenario.schema.json
# Twenty electric vehicles charge overnight, in twelve one-hour slots from 19:00. The data are made up.
# An action is a vehicle's energy in each slot, in kWh: zero while it is unplugged, at most its
# charger's rating otherwise, and its need in total. It pays, in cents, a tariff (q) that rises with
# the mean load (C), and for wear on its battery (Q). The feeder's 55 kW bind in the cheap hours.
version: 1
capacity: [55, 55, 55, 55, 55, 55, 55, 55, 55, 55, 55, 55]
agents:
  - name: ev_1
    cost: &cost {Q: 1, C: 1.5, q: [30, 28, 24, 19, 15, 11, 9, 8, 8, 10, 15, 22]}
    set: {lower: 0, upper: [0, 3.7, 3.7, 3.7, 3.7, 3.7, 3.7, 3.7, 3.7, 3.7, 3.7, 0], total: 18}
  - name: ev_2
    cost: *cost
    set: {lower: 0, upper: [0, 0, 0, 3.7, 3.7, 3.7, 3.7, 3.7, 3.7, 3.7, 0, 0], total: 13}
  - name: ev_3
    cost: *cost
    set: {lower: 0, upper: [7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 0], total: 13}
  - name: ev_4
    cost: *cost
    set: {lower: 0, upper: [0, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4], total: 20}
  - name: ev_5
    cost: *cost
    set: {lower: 0, upper: [0, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 0, 0], total: 18}
  - name: ev_6
    cost: *cost
    set: {lower: 0, upper: [7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4], total: 20}
  - name: ev_7
    cost: *cost
    set: {lower: 0, upper: [0, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 0, 0], total: 21}
  - name: ev_8
    cost: *cost
    set: {lower: 0, upper: [0, 0, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 0, 0], total: 33}
  - name: ev_9
    cost: *cost
    set: {lower: 0, upper: [0, 0, 0, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4], total: 17}
  - name: ev_10
    cost: *cost
    set: {lower: 0, upper: [0, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 0], total: 14}
  - name: ev_11
    cost: *cost
    set: {lower: 0, upper: [0, 0, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 0, 0], total: 30}
  - name: ev_12
    cost: *cost
    set: {lower: 0, upper: [0, 0, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4], total: 25}
  - name: ev_13
    cost: *cost
    set: {lower: 0, upper: [0, 0, 0, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4], total: 25}
  - name: ev_14
    cost: *cost
    set: {lower: 0, upper: [0, 0, 0, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 0, 0], total: 21}
  - name: ev_15
    cost: *cost
    set: {lower: 0, upper: [0, 0, 3.7, 3.7, 3.7, 3.7, 3.7, 3.7, 3.7, 3.7, 0, 0], total: 12}
  - name: ev_16
    cost: *cost
    set: {lower: 0, upper: [0, 0, 0, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4], total: 28}
  - name: ev_17
    cost: *cost
    set: {lower: 0, upper: [0, 0, 0, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4], total: 16}
  - name: ev_18
    cost: *cost
    set: {lower: 0, upper: [0, 11, 11, 11, 11, 11, 11, 11, 11, 11, 0, 0], total: 18}
  - name: ev_19
    cost: *cost
    set: {lower: 0, upper: [0, 0, 0, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 0], total: 23}
  - name: ev_20
    cost: *cost
    set: {lower: 0, upper: [0, 0, 0, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4, 7.4], total: 32}
network:
  topology: small-world
  seed: 1
