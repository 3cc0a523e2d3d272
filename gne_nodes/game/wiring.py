"""Who reads whose variables in a fleet. The root works this out for each new tree.

A *port* is a vector that crosses from agent to agent. A variable that others read has a port for
its value. If it stands in their `shared` limits, it has another for the force that their prices put
on it.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from gne_nodes.game.player import Player
from gne_nodes.game.readings import Kind, Reading
from gne_nodes.names import ros_name


class Role(IntEnum):
    """What a port carries."""

    VALUE = 0
    FORCE = 1
    PLACE = 2
    """Under `keep_apart`: planned positions go up the tree, and the forces on them come down."""


class Port(NamedTuple):
    """`users` counts the agents that touch it."""

    number: int
    agent: str
    variable: str
    role: Role
    size: int
    users: int


class Variable(NamedTuple):
    """A named variable of an action."""

    name: str
    shape: tuple[int, ...]


class Interface(NamedTuple):
    """All that the root needs to know of one agent for the wiring."""

    agent: str
    variables: tuple[Variable, ...]
    readings: tuple[Reading, ...]

    @classmethod
    def of(cls, player: Player) -> Interface:
        """It holds names and shapes, and no numbers."""
        variables = tuple(Variable(*part) for part in player.named_parts)
        return cls(player.name, variables, player.readings)


class Wiring(NamedTuple):
    """A fleet's ports, or those of one agent."""

    ports: tuple[Port, ...] = ()
    holders: tuple[int, ...] = ()
    """For each of the market's `means`, how many agents have that variable."""
    removed: tuple[str, ...] = ()
    """Agents that are named and were removed. The limits that name them have gone."""
    fault: str = ""
    """Why this fleet can have no answer."""

    def parts_for(self, players: Iterable[Player]) -> list[Wiring]:
        """For each of these agents, with only the ports that it touches."""
        by_agent = defaultdict(list)
        for port in self.ports:
            by_agent[port.agent].append(port)
        parts = []
        for player in players:
            ports = set(by_agent[player.name])
            for reading in player.readings:
                roles = (Role.VALUE, Role.FORCE) if reading.is_shared else (Role.VALUE,)
                theirs = by_agent[reading.agent]
                ports.update(
                    p for p in theirs if p.variable == reading.variable and p.role in roles
                )
            parts.append(self._replace(ports=tuple(sorted(ports))))
        return parts


def wiring_of(
    interfaces: Sequence[Interface],
    means: Iterable[tuple[str, int, int]],
    removed: Collection[str] = (),
    place: str = "",
) -> Wiring | None:
    """None if no agent reads anything. `place` is the variable that is kept apart, if any."""
    if not place and not any(each.readings for each in interfaces):
        return None
    shapes = {each.agent: dict(each.variables) for each in interfaces}
    users: dict[tuple[str, str, Role], set[str]] = defaultdict(set)
    gone, were_removed = set(), set(map(ros_name, removed))
    for reader, _, readings in sorted(interfaces):
        for reading in (each for each in readings if each.kind is Kind.OTHER):
            is_removed = ros_name(reading.agent) in were_removed
            if is_removed and not reading.is_needed:
                gone.add(reading.agent)
            elif fault := _fault(reader, reading, shapes.get(reading.agent), is_removed):
                return Wiring(fault=fault)
            else:
                for role in (Role.VALUE, Role.FORCE) if reading.is_shared else (Role.VALUE,):
                    users[reading.agent, reading.variable, role] |= {reader, reading.agent}
    # No agent counts as a user of a place, so none is eliminated before the root.
    users |= {(agent, place, Role.PLACE): set() for agent in shapes if place}
    ports = tuple(
        Port(number, agent, name, role, math.prod(shapes[agent][name]), len(touching))
        for number, ((agent, name, role), touching) in enumerate(sorted(users.items()))
    )
    counts = Counter(name for own in shapes.values() for name in own)
    return Wiring(ports, tuple(counts[name] for name, _, _ in means), tuple(sorted(gone)))


def _fault(
    reader: str, reading: Reading, shapes: dict[str, tuple[int, ...]] | None, is_removed: bool
) -> str:
    if is_removed:
        return f"the cost of {reader} names {reading.agent}, which was removed: add it again"
    if shapes is None:
        return f"{reader} depends on {reading.agent}, which is missing"
    if shapes.get(reading.variable) != reading.shape:
        return (
            f"{reader} reads {reading.text} with the shape {reading.shape}, and {reading.agent} "
            "has no such variable: split both from one scenario"
        )
    return ""
