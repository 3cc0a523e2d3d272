"""Carries every agent's messages to its neighbours, one iteration at a time."""

from __future__ import annotations

import itertools
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gne_nodes.algorithms.first_order.admm import Admm
from gne_nodes.algorithms.first_order.method import LockstepMethod
from gne_nodes.game.blocks import Array
from gne_nodes.scenario.problem import Problem
from gne_nodes.simulation.faults import Faults

_MOST_DENSE = 64  # below this, a sparse product's overhead outweighs the zeros
_MOST_SEPARATE = 4  # up to here, SciPy is faster with one column at a time
_NOTICE_ROUNDS = 20  # how long a link is silent before its ends give it up


def _by_columns(matrix: Any, columns: Array) -> Array:
    if 2 <= columns.shape[1] <= _MOST_SEPARATE:
        return np.array([matrix @ column for column in columns.T]).T
    return matrix @ columns


class LockstepFleet:
    """All agents of a lock-step method, with each round's matrix."""

    is_connected = True

    def __init__(self, problem: Problem, kind: type[LockstepMethod]) -> None:
        network = problem.scenario.network
        self.algorithm = kind(problem.dense_game, problem.steps, network.degrees)
        matrices = [network.laplacian] if kind.mixing is None else network.mixing(kind.mixing)
        turns = [
            partial(np.dot, matrix.toarray())
            if network.size <= _MOST_DENSE
            else partial(_by_columns, matrix)
            for matrix in matrices
        ]
        self._mixes = itertools.cycle(turns)
        self._rounds = range(kind.rounds_per_iteration(problem.steps))

    def iterate(self) -> None:
        """All rounds of one iteration."""
        algorithm = self.algorithm
        for _ in self._rounds:
            algorithm.advance(next(self._mixes)(algorithm.outgoing))


class AdmmFleet:
    """Of E live edges, edge e has link e at its first end and link E + e at its second."""

    def __init__(self, problem: Problem, faults: Faults) -> None:
        self._network, self._faults = problem.scenario.network, faults
        self._rng = np.random.default_rng(int(faults.seed))
        self._outages = faults.outages(self._network, problem.game.names, self._rng)
        self._round, self.is_connected = 0, True
        self._in_flight: dict[int, list[tuple[int, NDArray[np.intp], Array]]] = defaultdict(list)
        self._down = self._dead = np.zeros(len(self._network.ends), dtype=bool)
        self._numbers = np.arange(2 * len(self._dead))
        self._newest = np.zeros_like(self._numbers)
        self._opposite = np.roll(self._numbers, len(self._dead))
        self.algorithm = Admm(problem.dense_game, problem.steps, *self._links())

    def _links(self) -> tuple[NDArray[np.intp], Array]:
        return self._network.ends[~self._dead].T.ravel(), np.tile(
            self._network.weights[~self._dead], 2
        )

    def iterate(self) -> None:
        """One round, with its losses, delays and failures."""
        self._round += 1
        if self._outages:
            self._fail_and_repair()
        arriving = self.algorithm.step().take(self._opposite, 0)
        if not self._faults:
            self.algorithm.absorb(slice(None), arriving)
            return
        # From here, links go by their numbers in the whole graph, which failures do not shift.
        links = np.flatnonzero(self._numbers >= 0)
        passes = (self._rng.random(len(links)) >= self._faults.loss) & ~np.tile(self._down, 2)[
            links
        ]
        delays = self._rng.integers(int(self._faults.delay) + 1, size=len(links))
        for delay in np.unique(delays[passes]):
            chosen = passes & (delays == delay)
            self._in_flight[self._round + delay].append(
                (self._round, links[chosen], arriving[chosen])
            )
        for sent, links, messages in self._in_flight.pop(self._round, []):
            fresh = (self._newest[links] < sent) & (self._numbers[links] >= 0)
            self._newest[links[fresh]] = sent
            self.algorithm.absorb(self._numbers[links[fresh]], messages[fresh])

    def _fail_and_repair(self) -> None:
        self._down, dead = np.zeros_like(self._dead), np.zeros_like(self._dead)
        for edge, start, end in self._outages:
            self._down[edge] |= start <= self._round < end
            dead[edge] |= start + _NOTICE_ROUNDS <= self._round < end
        self.is_connected = not self._down.any() or self._network.without(self._down).is_connected
        if (dead != self._dead).any():
            self._dead, live = dead, np.tile(~dead, 2)
            self.algorithm.relink(*self._links(), self._numbers[live])
            self._numbers = np.where(live, np.cumsum(live) - 1, -1)
            self._opposite = np.roll(np.arange(live.sum()), live.sum() // 2)


def fleet_for(problem: Problem, faults: Faults | None = None) -> LockstepFleet | AdmmFleet:
    """The fleet that suits the problem's first-order method."""
    kind = problem.method
    if not issubclass(kind, LockstepMethod):
        return AdmmFleet(problem, faults or Faults())
    return LockstepFleet(problem, kind)
