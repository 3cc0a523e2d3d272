"""Newton's method for the whole game, from sums over agents.

Agents meet only through `y`: the aggregate and the prices, side by side. So a Newton step needs
only the sum of each agent's linear model, which says what it would contribute and use at a nearby
`y`. Every step solves the same linear system, with another diagonal:

- A *face* step holds the bounds and rows that bind. It follows small changes, and gives the last
  digits.
- An *interior* step with *own lengths* takes one sweep, and each agent goes as far as it can.
- An interior step with *one length*, after Mehrotra, takes three, and works from anywhere.

`workspace` is the agents' side, and `strategy` the root's. `central` runs both with no tree.
"""
