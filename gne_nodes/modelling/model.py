"""`gne_nodes.Model`: an agent as CVXPY variables and expressions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

NEEDS_CVXPY = (
    "a model needs CVXPY: pip install 'gne_nodes[models]', or pip install cvxpy. Robots that run "
    "files from 'gne split' do not"
)


@dataclass(frozen=True, eq=False)
class Model:
    """One agent, written in CVXPY. It is compiled once, when a game is built from it.

    `action` lists named variables. Any other variable is the agent's own affair. `cost` and
    `constraints` are convex by CVXPY's rules. `contribution` is an affine expression, which `C` and
    `R` tie to the aggregate as in a quadratic cost. `usage` has an entry per shared resource:
    affine, or convex for `at_most` and concave for `at_least`. By default it is the contribution.
    Each named `Parameter` is an input of the running agent.

    `cost`, `constraints` and `shared` may name other agents, by `Other`. The first two may also
    have a `Mean` or a `Total`. `shared` has limits by name, each with one price that every agent
    in it pays. For `keep_apart`, `state` gives, by the name of a variable, the `Parameter` that
    holds the row before its first.
    """

    action: Any
    cost: Any = 0
    constraints: Sequence[Any] = ()
    usage: Any = None
    contribution: Any = None
    C: Any = 0
    R: Any = 0
    shared: Mapping[str, Any] | None = None
    state: Mapping[str, Any] | None = None
