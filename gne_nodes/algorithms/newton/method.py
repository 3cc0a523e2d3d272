"""`newton` among the algorithms that a scenario can name."""

from __future__ import annotations

from typing import Any

from gne_nodes.algorithms.interface import Condition, Driver, Method, Spectrum, Steps, Traits
from gne_nodes.algorithms.newton.settings import MOST_SWEEPS
from gne_nodes.errors import InputError
from gne_nodes.game.game import Game


class Newton(Method):
    """Newton's method on sums over a tree. It has no steps to tune."""

    name = "newton"
    traits = Traits(
        driver=Driver.SWEEPS,
        takes_any_game=True,
        reveals="shows a leaf's contribution to its parent",
        takes_private_agents=False,
    )
    explicit_keys = ()
    step_keys = {"common": (), "own": (), "rows": ()}
    default_limit = MOST_SWEEPS

    @classmethod
    def tune(cls, game: Game, graph: Spectrum, modulus: float, request: Any) -> Steps:
        if request != "auto":
            raise InputError("newton has nothing to tune: use auto steps")
        return Steps(cls.name, "auto", {}, {}, {})

    @staticmethod
    def conditions(game: Game, graph: Spectrum, modulus: float, steps: Steps) -> list[Condition]:
        return [
            Condition("mu >= 0", modulus >= 0),
            Condition("one step length for all; each agent takes its own instead", False),
        ]


def rounds_for(sweeps: int, depth: int, *, builds_tree: bool) -> int:
    """Hops, one after another: down and up for the tree and for each sweep, and down at the end.

    While the tree is built, the furthest agents also wait to hear that they have no children.
    """
    return builds_tree * (2 * depth + bool(depth)) + 2 * depth * sweeps + depth
