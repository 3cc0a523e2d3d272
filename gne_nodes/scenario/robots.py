"""The checks of a scenario with `keep_apart`, and its first step as an ordinary game."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gne_nodes.files.field import Field, suggestion
from gne_nodes.game.blocks import Array
from gne_nodes.game.parts import places_of, variables_in
from gne_nodes.game.player import Player
from gne_nodes.game.sparse import Indices, Sparse, stacked_rows
from gne_nodes.motion.leader import obstacles_of
from gne_nodes.motion.nearest import nearest_plan
from gne_nodes.motion.pairs import MarketWithPairs
from gne_nodes.motion.pilot import held_at_start, state_of
from gne_nodes.motion.rows import Body, Rows, Scene
from gne_nodes.motion.settings import KeepApart
from gne_nodes.motion.tracks import Track

_FAR = 20  # distances away are the goals at which a model's plans are tried
_MOST_LINKED = 12


def check_robots(given: Field, keep_apart: KeepApart, players: Sequence[Player]) -> None:
    """Raises `InputError` unless all robots start apart and at rest, and plan to end at rest."""
    sizes = {_checked_size(given, keep_apart, player): player.name for player in players}
    sizes |= {
        len(each.center): "an obstacle"
        for each in keep_apart.obstacles
        if len(each.center) not in sizes
    }
    if len(sizes) > 1:
        given.fail(f"has {sizes[2]} in two dimensions and {sizes[3]} in three: make them agree")
    scene = first_scene(keep_apart, players)
    if crowded := scene.crowded():
        one = next(k for k, body in enumerate(scene.bodies) if body.name in crowded)
        radii = [keep_apart.distance / 2 if b.radius is None else b.radius for b in scene.bodies]
        lengths = np.linalg.norm(scene.held[:, 0] - scene.held[one, 0], axis=1)
        other = int(np.where(np.arange(len(radii)) == one, np.inf, lengths - radii).argmin())
        given.fail(
            f"has {scene.bodies[one].name} start {lengths[other]:.6g} from the centre of "
            f"{scene.bodies[other].name}, but it must be {radii[one] + radii[other]:g} away or more"
        )
    tried: set[bytes] = set()
    for player in players:
        player = player.without_limits(lambda limit: True)
        if (rows := _rows_of(player)) not in tried:
            tried.add(rows)
            _check_end(given, keep_apart, player)
        if not _can_rest(keep_apart, player):
            given.fail(
                f"needs {player.name} to start at rest, since it stands still until its first "
                f"plan. "
                f"Its constraints do not let it stay with these values of "
                f"{' and '.join(state_of(player).values())}"
            )


def _checked_size(given: Field, keep_apart: KeepApart, player: Player) -> int:
    variable, shapes, model = keep_apart.variable, dict(player.parts), f"the model of {player.name}"
    if player.program is None:
        given.fail(f"needs every agent to be a model with a state, and {player.name} is not")
    if variable not in shapes:
        given["variable"].fail(
            f"is {variable!r}, which the action of {model} lacks. {suggestion(variable, shapes)}"
        )
    if shapes[variable][1:] not in ((2,), (3,)):
        given["variable"].fail(
            f"is {variable!r}, which has the shape {shapes[variable]} in {model}. It needs a row "
            f"for "
            "each step, and two or three columns"
        )
    if variable not in state_of(player):
        given.fail(
            f"needs a state in {model}, such as state={{{variable!r}: here}}, where the parameter "
            "'here' holds the row before the first"
        )
    for name in state_of(player):
        if shapes[name][0] != shapes[variable][0]:
            given.fail(f"needs a row of {name} for each of {variable}, in the state of {model}")
    return shapes[variable][1]


def _rows_of(player: Player) -> bytes:
    """The same for robots that differ only in their costs and their starts."""
    assert player.program is not None
    program = player.program
    of_rows = program.rows[program.terms.rows] >= program.counts.gradient
    arrays = program.columns[program.terms.rows][of_rows], program.terms.values[of_rows]
    return b"".join(each.tobytes() for each in arrays) + repr(program.state).encode()


def _at_rest(player: Player) -> tuple[Array, Indices]:
    """An action in which the state stays as it starts, and the entries of that state."""
    action, places, rows = player.start.copy(), places_of(player.parts), held_at_start(player).rows
    for name, row in rows.items():
        action[places[name]] = np.resize(row, len(places[name]))
    return action, np.concatenate([places[name] for name in rows])


def _can_rest(keep_apart: KeepApart, player: Player) -> bool:
    (action, entries), region = _at_rest(player), player.set
    leeway = 1e-7 * keep_apart.distance + 1e-12 * np.abs(action[entries])
    lower, upper = region.lower.copy(), region.upper.copy()
    lower[entries] = np.maximum(lower[entries], action[entries] - leeway)
    upper[entries] = np.minimum(upper[entries], action[entries] + leeway)
    pinned = replace(player, set=replace(region, lower=lower, upper=upper))
    return (
        bool((lower <= upper).all())
        and nearest_plan(pinned, keep_apart.variable, action) is not None
    )


def _check_end(given: Field, keep_apart: KeepApart, player: Player) -> None:
    """A heuristic: the plans that race to a few far goals must end where the robot can stay."""
    positions, rng = places_of(player.parts)[keep_apart.variable], np.random.default_rng(0)
    steps, size = dict(player.parts)[keep_apart.variable]
    direction = _FAR * keep_apart.distance * rng.uniform(0.5, 1, size)
    for way in (direction, -direction):
        wanted = _at_rest(player)[0]
        wanted[positions] += np.outer(np.linspace(0, 1, steps) ** 2, way).ravel()
        if (plan := nearest_plan(player, keep_apart.variable, wanted)) is None:
            return
        rows, values = variables_in(player.parts, plan), dict(player.parameters)
        for name, parameter in state_of(player).items():
            values[parameter] = rows[name][-1].reshape(values[parameter].shape)
        if not _can_rest(keep_apart, player.at(values)):
            given.fail(
                f"needs every plan to end at rest, and one of the model of {player.name} can end "
                "where its state cannot stay as it is: add a constraint such as velocity[-1] == 0"
            )


def first_scene(keep_apart: KeepApart, players: Sequence[Player]) -> Scene:
    """All robots at their starts, and the obstacles."""
    variable = keep_apart.variable
    robots = [
        Body(p.name, Track(0, held_at_start(p).rows[variable]), dict(p.parts)[variable][0])
        for p in players
    ]
    return Scene([*robots, *obstacles_of(keep_apart, 0)], 0, keep_apart.distance)


def with_rows(
    keep_apart: KeepApart, players: Sequence[Player], scene: Scene, rows: Rows
) -> list[Player]:
    """The players with these rows as more shared constraints."""
    places = [places_of(player.parts)[keep_apart.variable] for player in players]
    width, firsts = (
        max(len(player.start) for player in players),
        np.zeros(len(scene.bodies), np.intp),
    )
    firsts[: len(players)] = [k * width + own[0] for k, own in enumerate(places)]
    matrix, limits = scene.matrix(rows, firsts, len(players) * width)
    market, robots = MarketWithPairs.of(players[0].market, len(limits)), []
    for k, player in enumerate(players):
        own = matrix.T.take_rows(k * width + np.arange(len(player.start))).T
        usage, share = (
            stacked_rows([Sparse.of(player.usage), own]),
            np.append(player.share, limits / len(players)),
        )
        robots.append(replace(player, usage=usage, share=share, market=market))
    return robots


def linked_pairs(count: int) -> list[tuple[int, int]]:
    """With no `network`: in a small fleet all talk to each other, and in a large one to those 1, 2,
    4, 8 and so on places further down the list. The tree is then flat, and lost robots do not cut
    the fleet in two."""
    steps = range(1, count) if count <= _MOST_LINKED else [2**k for k in range(count.bit_length())]
    pairs = ((k, (k + step) % count) for k in range(count) for step in steps)
    return sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]})
