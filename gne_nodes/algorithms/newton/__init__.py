"""Newton's method for the whole game, from sums over agents.

Agents meet only through `y`, the aggregate and the multiplier side by side. So a Newton step needs
just the sum of each agent's linear model: what it would contribute and use at a nearby `y`.
`root` asks and decides, and `member` answers with two kinds of step, `response` and `interior`.
"""
