"""Robots that keep apart.

Each robot *holds* a plan that ends at rest, and the held plans are always apart. A step of the
fleet solves the game with *rows* that keep near pairs apart, and that the held plans meet. The room
in each row is then divided into two *parts*, so any mix of old and new plans is apart too.

`leader` is the root's side of a step, and `pilot` a robot's. Neither does any I/O.
"""
