# yaml-language-server: $schema=scenario.schema.json
# Receding-horizon control, on data made up for this project. Run it with: --robots shuttles
# Six shuttles draw from one power rail. An action is a shuttle's motor force in each of the next ten
# steps of 0.1 s, and then its speed after each. The rows of E are its dynamics, and the first entry of
# e is 0.95 of its present speed. It wants a speed w, at a cost of 2 (speed - w)^2 a step, which is
# Q = 4 and q = -4 w. Force costs a little too, and more as the rail's voltage sags (C).
# A motor's draw is its force, and the rail gives 5 in each step. Here all are at rest and want w = 2.
version: 1
resources: [rail now, rail in 0.1 s, rail in 0.2 s, rail in 0.3 s, rail in 0.4 s, rail in 0.5 s, rail in 0.6 s, rail in 0.7 s, rail in 0.8 s, rail in 0.9 s]
capacity: 5
agents:
  - name: shuttle_1
    <<: &light
      parts: &parts {force: 10, speed: 10}
      cost: &cost
        Q: [0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4]
        C: 0.1
        q: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -8, -8, -8, -8, -8, -8, -8, -8, -8, -8]
      contribution: &draw {file: shuttles_draw.csv}
      set:
        lower: 0
        upper: &limits [3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5]
        E: {file: shuttles_light.csv}
        e: 0
  - name: shuttle_2
    <<: &heavy
      parts: *parts
      cost: *cost
      contribution: *draw
      set: {lower: 0, upper: *limits, E: {file: shuttles_heavy.csv}, e: 0}
  - {name: shuttle_3, <<: *light}
  - {name: shuttle_4, <<: *heavy}
  - {name: shuttle_5, <<: *light}
  - {name: shuttle_6, <<: *heavy}
algorithm:
  name: newton
live:
  allowances: true
  keep_capacity: true
  reaction: 0.15
  max_input_age: 2
