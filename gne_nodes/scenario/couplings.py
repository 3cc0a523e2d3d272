"""What the models of a scenario read of each other: its checks, its means, and its links."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gne_nodes.files.field import Field, suggestion
from gne_nodes.game.market import Market
from gne_nodes.game.parts import places_of
from gne_nodes.game.player import Player
from gne_nodes.game.readings import Kind, Reading
from gne_nodes.game.sparse import Matrix, Sparse, compact, placed
from gne_nodes.game.terms.quadratic import QuadraticCost

_CLOSER, _MOST_GRADES = 3.0, 6  # above 2, so that two close links are shorter than one that skips


def check_readings(entries: Sequence[Field], players: Sequence[Player]) -> None:
    """Raises `InputError` for a model that names what no agent has."""
    shapes = {player.name: dict(player.named_parts) for player in players}
    holders: dict[str, dict[tuple[int, ...], str]] = {}
    for agent, own in shapes.items():
        for name, shape in own.items():
            holders.setdefault(name, {}).setdefault(shape, agent)
    for entry, player in zip(entries, players, strict=True):
        for reading in player.readings:
            if reading.kind is Kind.OTHER:
                fault = _fault_of_other(reading, player.name, shapes)
            else:
                fault = _fault_of_sum(reading, holders)
            if fault:
                entry["model"].fail(f"the model of {player.name} has {reading.text}, but {fault}")


def _fault_of_other(
    reading: Reading, reader: str, shapes: dict[str, dict[str, tuple[int, ...]]]
) -> str:
    agent, variable = reading.agent, reading.variable
    if agent == reader:
        return "that is the agent itself: use its own variable"
    if agent not in shapes:
        return f"there is no agent {agent}. {suggestion(agent, shapes.keys() - {reader})}"
    if variable not in shapes[agent]:
        return f"the action of {agent} has no {variable}. {suggestion(variable, shapes[agent])}"
    if (shape := shapes[agent][variable]) != reading.shape:
        return (
            f"with the shape {reading.shape}, where that variable has {shape}: write "
            f"Other({agent!r}, {variable!r}, {shape})"
        )
    return ""


def _fault_of_sum(reading: Reading, holders: dict[str, dict[tuple[int, ...], str]]) -> str:
    variable = reading.variable
    if variable not in holders:
        return f"no agent's action has {variable}. {suggestion(variable, holders)}"
    for shape, agent in holders[variable].items():
        if shape != reading.shape:
            return f"with the shape {reading.shape}, where the {variable} of {agent} has {shape}"
    return ""


def with_means(entries: Sequence[Field], players: list[Player]) -> list[Player]:
    """The aggregate gains each variable that stands in a `Mean` or a `Total`."""
    sizes = {r.variable: r.size for p in players for r in p.readings if r.kind is not Kind.OTHER}
    if not sizes:
        return players
    for entry, player in zip(entries, players, strict=True):
        if not isinstance(player.cost, QuadraticCost):
            entry["cost"].fail(
                "is Python code, which takes the aggregate as it is, and a model's Mean or Total "
                "would lengthen that: write this cost as a model"
            )
    is_used = any(p.program is None or p.program.counts.contribution for p in players)
    first, means = players[0].aggregate_size * is_used, []
    for name, size in sorted(sizes.items()):
        means.append((name, first, size))
        first += size
    market = replace(players[0].market, means=tuple(means))
    return [_contributing(player, market, first) for player in players]


def _contributing(player: Player, market: Market, width: int) -> Player:
    assert isinstance(player.cost, QuadraticCost)
    places, size = places_of(player.named_parts), len(player.start)
    own = [(name, first, n) for name, first, n in market.means if name in places]
    parts = [
        (Sparse((n, size), np.arange(n), places[name], np.ones(n)), k, 0) for name, k, n in own
    ]
    more = placed((width, size), parts)

    def widened(matrix: Matrix, columns: int) -> Sparse:
        return placed((width, columns), [(Sparse.of(matrix), 0, 0)])

    C, R = (compact(widened(each, width)) for each in (player.cost.C, player.cost.R))
    player = replace(player, market=market, cost=replace(player.cost, C=C, R=R))
    if player.program is not None:
        return replace(player, program=player.program.contributing(more)).at(player.parameters)
    before = np.eye(size) if player.contribution is None else player.contribution
    return replace(player, contribution=compact(widened(before, size) + more))


def named_pairs(players: Sequence[Player]) -> dict[tuple[int, int], float]:
    """The positions of any two agents of which one names the other, with a weight for their link.

    A link is heavier for each neighbour that its ends have in common. The tree prefers heavy links,
    so it keeps such groups together, and few of their variables cross any link.
    """
    index = {player.name: k for k, player in enumerate(players)}
    pairs = ((k, index[r.agent]) for k, p in enumerate(players) for r in p.readings if r.agent)
    links = sorted({(min(pair), max(pair)) for pair in pairs})
    near: list[set[int]] = [set() for _ in players]
    for one, other in links:
        near[one].add(other)
        near[other].add(one)
    common = {(one, other): len(near[one] & near[other]) for one, other in links}
    most = max(common.values(), default=0)
    return {link: _CLOSER ** max(count - most, -_MOST_GRADES) for link, count in common.items()}
