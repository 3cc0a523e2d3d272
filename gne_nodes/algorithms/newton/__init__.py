"""Newton's method for the whole game, from sums over agents.

Agents meet only through `y`, the aggregate and the multiplier side by side. So a Newton step needs
just the sum of each agent's linear model: what it would contribute and use at a nearby `y`.

Two families of steps use this. The *quick steps* (`root` and `member`, with `response` and
`interior`) need few sweeps, and suit small games in ordinary units. The `conic` steps take any
game. `solver` chooses between them, and `central` runs them with no tree.
"""
