"""Algorithm 1 of Gadjov and Pavel, "Single-timescale distributed GNE seeking for aggregative games
over networks via forward-backward operator splitting".

Each agent has an action x, an estimate u of the aggregate, an estimate lam of the multiplier, and
an auxiliary variable z. L is the graph's Laplacian, F the gradient, P the projection onto the
agent's set, A its usage and b its share. Every array has a row per agent.

Three things go beyond the paper, and change nothing in its setting. The contribution D is the
identity there. The weight gamma is 1 there. And `allowed` is max(0, .) there, as all its rows are
`at_most`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from gne_nodes.game.blocks import Array

Map = Callable[[Array], Array]


class Data(NamedTuple):
    """The game and the step sizes, in the paper's letters. `A_T` and `D_T` are transposes."""

    F: Callable[[Array, Array], Array]
    P: Map
    A: Map
    A_T: Map
    D: Map
    D_T: Map
    allowed: Map
    b: Array
    c: float
    kappa_c: float
    gamma: float
    tau: Array
    upsilon: Array
    alpha: Array


def first_round(
    d: Data, x: Array, u: Array, z: Array, lam: Array, L_u: Array, L_lam: Array
) -> tuple[Array, Array, Array]:
    """The agents have sent u and lam. Gives the next x, u and z."""
    x_next = d.P(x - d.tau * (d.F(x, u) + d.A_T(lam) + d.D_T(d.c * L_u)))
    u_next = u - d.kappa_c * L_u + d.D(x_next - x)
    z_next = z + d.upsilon * d.gamma * L_lam
    return x_next, u_next, z_next


def second_round(
    d: Data, x: Array, x_next: Array, lam: Array, L_lam: Array, L_reflected_z: Array
) -> Array:
    """The agents have sent 2 z_next - z. Gives the next lam.

    The paper sends z_next. This gives the same iterates, and no agent need remember its
    neighbours' z.
    """
    return d.allowed(
        lam - d.alpha * (d.gamma * (L_lam + L_reflected_z) + d.b - d.A(2 * x_next - x))
    )
