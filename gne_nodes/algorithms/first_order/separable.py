"""Schedules: games in which only a total ties an agent's entries together.

All their matrices are diagonal, so an agent's linear systems have a closed form, and cost n and
not n cubed.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gne_nodes.game.blocks import Array


class Diagonals(NamedTuple):
    """Of the gradient's two slopes, the contribution and the usage, a row per agent."""

    own: Array
    cross: Array
    contribution: Array
    usage: Array


class InverseCurvature:
    """How far a push moves each agent: the inverse of a diagonal stiffness, on the entries that
    are loose, and with the sum held where the agent has a total. This is Sherman and Morrison's
    formula, `diag(v) - v v' / sum(v)`."""

    def __init__(
        self, stiffness: Array, is_loose: NDArray[np.bool_], has_total: NDArray[np.bool_]
    ) -> None:
        self._inverses = np.divide(1.0, stiffness, out=np.zeros(is_loose.shape), where=is_loose)
        self._sum = self._inverses.sum(1, keepdims=True)
        self._is_held = has_total[:, None] & (self._sum != 0)
        self.spread = self._is_held * self._inverses / np.where(self._is_held, self._sum, 1.0)
        """How each agent would share out a change of its total."""

    def __call__(self, push: Array) -> Array:
        return self._inverses * (push - (self.spread * push).sum(1, keepdims=True))

    def summed(self, effects: Sequence[Array], pushes: Sequence[Array]) -> Array:
        """Over agents, `diag(effect) @ inverse_curvature @ diag(push)`, a block for each pair."""
        left = np.hstack([effect * self.spread for effect in effects])
        matrix = -left.T @ np.hstack([push * self._inverses for push in pushes])
        size = self._inverses.shape[1]
        along, kept = np.arange(size), self._inverses * (1 - self.spread)
        for row, effect in enumerate(effects):
            for column, push in enumerate(pushes):
                matrix[row * size + along, column * size + along] = (effect * kept * push).sum(0)
        return matrix

    @property
    def negative_directions(self) -> int:
        """Among those in which the agents can move, by the inertia of the bordered matrix."""
        return int((self._inverses < 0).sum() - (self._is_held & (self._sum < 0)).sum())
