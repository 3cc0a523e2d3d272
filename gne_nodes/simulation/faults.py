"""Seeded loss, delay and link failures for the simulator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gne_nodes.errors import InputError
from gne_nodes.files.field import Field
from gne_nodes.scenario.network import Network

_MOST_DELAY = 100
_MOST_FAILURES = 1000


class Outage(NamedTuple):
    """The rounds in which one link is down."""

    edge: int
    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class Faults:
    """What goes wrong on the links of a simulated `admm` run."""

    loss: float = 0.0
    """The chance that a message is lost."""
    delay: int = 0
    """A message is late by 0 to this many rounds."""
    link_failures: int = 0
    """So many times, a random link fails in the first 200 rounds, for 50 to 200."""
    cuts: Sequence[tuple[str, str, int, int | None]] = ()
    """Chosen failures: two agents, the first round, and the round of repair or None."""
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 <= Field(self.loss, "loss").number() < 1:
            raise InputError(f"loss is {self.loss}, but must be at least 0 and below 1")
        Field(self.seed, "seed").whole()
        for name, most in (("delay", _MOST_DELAY), ("link_failures", _MOST_FAILURES)):
            if Field(getattr(self, name), name).whole() > most:
                raise InputError(f"{name} is {getattr(self, name)}, but the limit is {most}")

    def __bool__(self) -> bool:
        return bool(self.loss or self.delay or self.link_failures or self.cuts)

    def outages(
        self, network: Network, names: Sequence[str], rng: np.random.Generator
    ) -> list[Outage]:
        """The chosen cuts, and the random failures."""
        outages = []
        edges = {
            frozenset(names[end] for end in ends): i
            for i, ends in enumerate(network.ends if self.cuts else ())
        }
        for first, second, start, end in self.cuts:
            if frozenset((first, second)) not in edges:
                raise InputError(f"cannot cut {first} from {second}: they are not neighbours")
            if end is not None and end <= start:
                raise InputError(f"the cut of {first} from {second} must end after it starts")
            outages.append(Outage(edges[frozenset((first, second))], start, end or np.inf))
        for_good = [outage.edge for outage in outages if outage.end == np.inf]
        if (
            for_good
            and not network.without(np.isin(range(len(network.ends)), for_good)).is_connected
        ):
            raise InputError("these cuts split the fleet for good: give one of them an end")
        for _ in range(int(self.link_failures) if len(network.ends) else 0):
            start = int(rng.integers(200))
            outages.append(
                Outage(
                    int(rng.integers(len(network.ends))), start, start + int(rng.integers(50, 201))
                )
            )
        return outages
