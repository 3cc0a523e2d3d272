"""Sums over some agents, whose `y` has the ports that those agents touch."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.newton.records import Inside, Linear, Measured, Sums
from gne_nodes.game.blocks import Array
from gne_nodes.game.checks.entrywise import SharedSums
from gne_nodes.game.sparse import Indices


class OpenPort(NamedTuple):
    """A port, with how many of its users the sums have `seen`."""

    number: int
    size: int
    users: int
    seen: int


class Factor(NamedTuple):
    """Its ports stand between the aggregate and the prices, in this order."""

    ports: tuple[OpenPort, ...]
    sums: Sums

    @property
    def has_only_places(self) -> bool:
        """Whether all its ports are robots' places, which count no users."""
        return bool(self.ports) and not any(port.users for port in self.ports)


class Report(NamedTuple):
    """What a subtree answers. At the root it is one factor with no port, but for any places."""

    factors: tuple[Factor, ...]


class Layout:
    """Where some ports stand in `y`. `common` has the lengths of the aggregate and the prices."""

    def __init__(self, common: tuple[int, int], ports: Sequence[OpenPort]) -> None:
        self.common, self.ports = common, tuple(ports)
        ends = common[0] + np.cumsum([0, *(port.size for port in ports)])
        self._entries = {p.number: np.arange(*ends[k : k + 2]) for k, p in enumerate(ports)}
        self.width, self.length = int(ends[-1]), int(ends[-1]) + common[1]

    def entries_of(self, ports: Iterable[OpenPort]) -> Indices:
        """The index of each entry of these ports, or -1 for a port that is not here."""
        entries = (self._entries.get(port.number, np.full(port.size, -1)) for port in ports)
        return np.concatenate([np.zeros(0, np.intp), *entries])

    def places_in(self, other: Layout) -> Indices:
        """Where each entry stands in the other layout, or -1."""
        prices = np.arange(other.width, other.length)
        return np.concatenate([np.arange(self.common[0]), other.entries_of(self.ports), prices])


def rearranged(sums: Sums, to: Layout, places: Indices) -> Sums:
    """With each entry of `y` at its place in another layout, and zeros elsewhere."""
    source, (size, rows) = np.flatnonzero(places >= 0), to.common
    target = places[source]
    if len(places) == len(source) == to.length:
        return sums
    is_port = (size <= target) & (target < to.width)

    def vector(values: Array) -> Array:
        moved = np.zeros(to.length)
        moved[target] = values[source]
        return moved

    def optional(values: Array | None) -> Array | None:
        return None if values is None else vector(values)

    def of_ports(values: Array) -> Array:
        moved = np.zeros(to.width - size)
        moved[target[is_port] - size] = values[source[is_port] - size]
        return moved

    def point(measured: Measured) -> Measured:
        shared, linear = measured.shared, measured.linear
        if shared is not None:
            vectors = map(vector, shared[:4])
            shared = SharedSums._make([*vectors, shared.sensitivity, of_ports(shared.port_errors)])
        if linear is not None:
            slope = np.zeros((to.length, to.length))
            slope[target[:, None], target] = linear.slope[source[:, None], source]
            linear = Linear(vector(linear.value), slope)
        return measured._replace(shared=shared, linear=linear)

    def interior(inside: Inside) -> Inside:
        farkas, ray = inside.farkas, inside.ray
        if farkas is not None:
            farkas = farkas._replace(
                port_charges=of_ports(farkas.port_charges), port_terms=of_ports(farkas.port_terms)
            )
        if ray is not None:
            ray = ray._replace(
                effects=vector(ray.effects),
                effect_sizes=vector(ray.effect_sizes),
                felt=vector(np.append(ray.felt, np.zeros(rows)))[: to.width],
            )
        return inside._replace(
            measured=inside.measured and point(inside.measured),
            correction=optional(inside.correction),
            centring=optional(inside.centring),
            farkas=farkas,
            ray=ray,
        )

    return sums._replace(
        trials=tuple(map(point, sums.trials)),
        inside=sums.inside and interior(sums.inside),
        given=optional(sums.given),
    )
