"""A game, for the agents held: all of them, or one robot.

Arrays have a row for each agent. Actions are padded with zeros to the longest one's length.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from operator import is_
from typing import Any, TypeVar

import numpy as np

from gne_nodes.game.blocks import Array, inverse, padded
from gne_nodes.game.checks.curvature import Curvature, concave_entry, curvature_sums
from gne_nodes.game.form import Form, Values
from gne_nodes.game.lazy import lazy
from gne_nodes.game.parts import entry_label, variables_in
from gne_nodes.game.player import Player
from gne_nodes.game.scales import Scales, cost_unit_at_start, find_scales
from gne_nodes.game.sparse import Indices, Sparse, block_diagonal, per_agent, side_by_side
from gne_nodes.game.structure import OwnRows, Structure, own_rows
from gne_nodes.game.terms.python import GuardedCost, PythonCost
from gne_nodes.game.terms.python_term import PythonTerm
from gne_nodes.game.terms.quadratic import QuadraticCost, StackedCosts
from gne_nodes.game.terms.smooth import SmoothTerm
from gne_nodes.game.ties import Substitution
from gne_nodes.game.tolerances import NO_BOUND
from gne_nodes.game.wiring import Wiring

Kept = TypeVar("Kept")


def _matrices_of(player: Player) -> tuple[object, ...]:
    region, cost = player.set, player.cost
    of_cost = (cost.Q, cost.C, cost.R) if isinstance(cost, QuadraticCost) else (None,) * 3
    cones = None if region.cones is None else region.cones.rows
    return (*of_cost, player.usage, player.contribution, region.G, region.E, cones)


def _have_one_structure(one: Player, other: Player) -> bool:
    """The same objects as matrices, and the same entries pinned."""
    new, old = one.set, other.set
    if not all(map(is_, _matrices_of(one), _matrices_of(other))):
        return False
    has_same_bounds = new.lower is old.lower and new.upper is old.upper
    return has_same_bounds or bool(((new.lower < new.upper) == (old.lower < old.upper)).all())


def _bounds(*given: Array) -> tuple[Array, Array]:
    """From each agent's lower bounds, and then each agent's upper bounds."""
    lower, upper = padded(given).reshape(2, -1)
    return (
        np.where((lower <= -NO_BOUND) & (lower < upper), -np.inf, lower),
        np.where((upper >= NO_BOUND) & (lower < upper), np.inf, upper),
    )


def _shares(*given: Array) -> tuple[Array, Array]:
    """A row for each agent, and their sum."""
    return (shares := np.array(given)), shares.sum(0)


class Game:
    """Some players of a game with `fleet_size` in all.

    `own_weight` is the effect that each counts its contribution to have on the aggregate. What an
    `earlier` game has derived from its matrices is kept, if only values have changed since. One
    robot that reads others, or is read, has its part of the fleet's `wiring`.
    """

    def __init__(
        self,
        players: Sequence[Player],
        fleet_size: int | None = None,
        *,
        own_weight: Array | None = None,
        earlier: Game | None = None,
        wiring: Wiring | None = None,
    ) -> None:
        self._first_given, self.wiring = players[0], wiring
        if wiring is not None and (removed := set(wiring.removed)):
            players = [
                player.without_limits(lambda limit: not removed.isdisjoint(limit.agents))
                for player in players
            ]
        self.players, self.count = tuple(players), len(players)
        self.fleet_size = fleet_size or len(players)
        self.market, self.aggregate_size = players[0].market, players[0].aggregate_size
        self.names = [player.name for player in players]
        self.sizes = [len(player.start) for player in players]
        self.shown_sizes = [player.shown for player in players]
        self.start = padded([player.start for player in players])
        self.dimension, self.constraints = self.start.shape[1], len(players[0].share)
        self.is_plain_mean = all(player.contribution is None for player in players)
        self._given_weight = own_weight
        self.python_costs = [
            (row, self._guarded(row, player.cost))
            for row, player in enumerate(players)
            if isinstance(player.cost, PythonCost)
        ]
        self._derived: dict[Hashable, Any] = {}
        if earlier is not None and self._is_like(earlier):
            self._derived = earlier._derived
        self.share, self.capacity = self._unless_changed(_shares, [p.share for p in players])
        """Each agent's share, and the sum of those."""

    @lazy
    def own_weight(self) -> Array:
        """Zero under Wardrop's equilibrium."""
        given = self._given_weight
        weight = np.full(self.count, 1 / self.fleet_size) if given is None else given
        return weight * (self.market.equilibrium == "nash")

    def _is_like(self, other: Game) -> bool:
        is_alike = (self.fleet_size, self.count) == (other.fleet_size, other.count)
        is_alike = is_alike and self.wiring == other.wiring
        return is_alike and all(map(_have_one_structure, self.players, other.players))

    def _guarded(self, row: int, cost: PythonCost) -> GuardedCost:
        player = self.players[row]
        given = np.eye(self.aggregate_size) if player.contribution is None else player.contribution
        feedback = self.own_weight[row] * np.asarray(given)
        return GuardedCost(player.name, cost.model, feedback, player.set.lower, player.set.upper)

    def kept(self, key: Hashable, compute: Callable[[], Kept]) -> Kept:
        """A result that follows from the matrices alone, computed once."""
        if key not in self._derived:
            self._derived[key] = compute()
        return self._derived[key]

    def _unless_changed(self, compute: Callable[..., Kept], arrays: list[Array]) -> Kept:
        """The last result of `compute`, if no input has replaced any of these arrays since."""
        last = self._derived.get(compute)
        if last is None or not all(map(is_, arrays, last[0])):
            last = self._derived[compute] = arrays, compute(*arrays)
        return last[1]

    @lazy
    def stacked_costs(self) -> StackedCosts:
        """The matrices of the quadratic costs."""
        return self.kept(
            "costs", lambda: StackedCosts(self.players, self.dimension, self.own_weight)
        )

    @lazy
    def stacked_usage(self) -> Sparse:
        """Each agent's usage, along a diagonal."""
        usage = [player.usage for player in self.players]
        return self.kept("usage", lambda: block_diagonal(usage, self.constraints, self.dimension))

    @lazy
    def substitution(self) -> Substitution | None:
        """None if no agent held reads another, or has a port."""
        return self.kept("substitution", self._substitution)

    def _substitution(self) -> Substitution | None:
        wiring = self.wiring or Wiring()
        if not wiring.ports and not any(player.readings for player in self.players):
            return None
        return Substitution(self.players, wiring, self.fleet_size, self.own_weight)

    @lazy
    def form(self) -> Form:
        """The game as the solver reads it."""
        form, substitution = self._separate_form, self.substitution
        if substitution is None:
            return form
        structure = self.kept("tied", lambda: substitution.tied(form.structure))
        values = form.values._replace(q=substitution.passed_on(form.q))
        return Form(structure, values, form.python, form.smooth)

    def with_readings(self, action: Array, shared: Array | None = None) -> Array:
        """With the values that the models read. `shared` is the aggregate and any ports."""
        if self.substitution is None:
            return action
        shared = self.mean(action) if shared is None else shared
        return self.substitution.filled(action.ravel(), shared).reshape(action.shape)

    def separate_at(self, action: Array) -> Form:
        """Each agent's own problem, with its readings pinned to their values in this action."""
        form = self._separate_form
        if self.substitution is None:
            return form
        is_read, x = self.substitution.is_read, action.ravel()
        lower, upper = (np.where(is_read, x, side) for side in (form.lower, form.upper))
        values = form.values._replace(
            lower=lower, upper=upper, start=np.where(is_read, x, form.start)
        )
        return Form(form.structure, values, form.python, form.smooth)

    def prices(self, duals: Array | None) -> dict[str, dict[str, Array]]:
        """The prices of the `shared` limits, by the agent that wrote each and by name."""
        if duals is None or not (writers := self.kept("writers", self._writers_of_limits)):
            return {}
        rows, programs = self.rows_by_agent, [player.program for player in self.players]
        return {self.names[k]: p.prices(duals[rows[k]]) for k in writers if (p := programs[k])}

    def _writers_of_limits(self) -> list[int]:
        return [row for row, p in enumerate(self.players) if any(n for n, *_ in p.limits)]

    @property
    def rows_by_agent(self) -> list[Indices]:
        """The rows of G that each agent has, in the order of a game that holds it alone."""
        agents = self.form.structure.row_agents
        ends = np.cumsum(np.bincount(agents, minlength=self.count))[:-1]
        return self.kept("by agent", lambda: np.split(np.argsort(agents, kind="stable"), ends))

    @lazy
    def _separate_form(self) -> Form:
        sets = [player.set for player in self.players]
        rows = self.kept("rows", lambda: own_rows(sets, self.dimension))
        bounds = [each.lower for each in sets] + [each.upper for each in sets]
        lower, upper = self._unless_changed(_bounds, bounds)
        limits = [np.zeros(0), *[limit for each in sets for limit in each.conic_limits]]
        linear = [
            p.cost.q if isinstance(p.cost, QuadraticCost) else 0 * p.start for p in self.players
        ]
        values = Values(
            q=padded(linear).ravel(),
            share=self.capacity,
            lower=lower,
            upper=upper,
            h=np.concatenate(limits)[rows.order],
            start=self.start.ravel(),
        )
        costs = [(row * self.dimension, cost) for row, cost in self.python_costs]
        python, smooth = PythonTerm(costs) if costs else None, self.kept("smooth", self._smooth)
        structure = self.kept("structure", lambda: self._structure(rows))
        if smooth is not None:
            values = values._replace(start=partial(smooth.start_inside, Form(structure, values)))
        return Form(structure, values, python, smooth)

    def _smooth(self) -> SmoothTerm | None:
        atoms = [
            each.shifted(row * self.dimension)
            for row, player in enumerate(self.players)
            for each in player.atoms
        ]
        return SmoothTerm(atoms) if atoms else None

    def _structure(self, rows: OwnRows) -> Structure:
        costs, width, names = self.stacked_costs, self.aggregate_size, self.names
        parts, dimension = [player.parts for player in self.players], self.dimension

        def entry_name(entry: int) -> str:
            agent, place = divmod(entry, dimension)
            return f"{entry_label(parts[agent], place)} of {names[agent]}"

        return Structure(
            K=costs.slopes[0],
            B=side_by_side(costs.slopes[1].T, width).T,
            D=side_by_side(costs.D, width),
            A=side_by_side(self.stacked_usage, self.constraints),
            G=rows.G,
            cones=rows.cones,
            is_hidden=(np.arange(dimension) >= np.array(self.shown_sizes)[:, None]).ravel(),
            entry_agents=np.repeat(np.arange(self.count), dimension),
            row_agents=rows.agents,
            market=self.market,
            fleet_size=self.fleet_size,
            entry_name=entry_name,
            row_name=lambda row: f"the set of {names[rows.agents[row]]}",
        )

    @lazy
    def start_form(self) -> Form:
        """The form, with the tangents of its smooth atoms at the start point."""
        return self.form.at(self.form.first_iterate)

    @lazy
    def start_cost_unit(self) -> float:
        """The unit of cost, as the data at the start point suggest it."""
        return cost_unit_at_start(self.start_form, self.start_aggregate)

    @property
    def start_aggregate(self) -> Array:
        """The aggregate at the start point, followed by any ports."""
        return self.form.first_iterate.y[: self.form.width]

    @lazy
    def start_scales(self) -> Scales:
        """The scale of each entry and row at the start point."""
        return find_scales(
            self.start_form, self.form.start, self.start_aggregate, self.start_cost_unit
        )

    @property
    def curvature(self) -> Curvature | None:
        """These agents' part of the test of monotonicity. A Python cost's slopes prove nothing,
        and the test does not follow ties."""
        if self.python_costs or self.form.structure.ties is not None:
            return None
        is_whole, form = self.count == self.fleet_size, self.form
        weighted = b"" if form.smooth is None else (form.q[form.smooth.values] > 0).tobytes()
        return self.kept(
            ("curvature", weighted),
            lambda: curvature_sums(self._lasting_form, self.start_scales, is_whole=is_whole),
        )

    @property
    def _lasting_form(self) -> Form:
        """With the curvature that holds everywhere. A smooth atom's is never zero over a stretch,
        which makes an answer unique, but it may be too slight to outweigh a tie."""
        form, smooth = self.form, self.form.smooth
        if smooth is None:
            return form
        is_strict = np.zeros(len(form.q), bool)
        is_strict[smooth.arguments[(form.q[smooth.values] > 0) & ~smooth.has_divisor]] = True
        is_strict &= not len(form.B.values)
        nominal = self.start_cost_unit * inverse(self.start_scales.entries**2) * is_strict
        return self.start_form.changed(K=form.K + Sparse.from_diagonal(nominal))

    @property
    def concave_entry(self) -> str:
        """Where a quadratic cost is not convex in its agent's own action, or nothing."""
        return self.kept("concave", lambda: concave_entry(self._lasting_form, self.start_scales))

    @property
    def is_quadratic(self) -> bool:
        """Whether no agent held has a Python cost."""
        return not self.python_costs

    def is_of(self, player: Player, fleet_size: int, wiring: Wiring | None = None) -> bool:
        """Whether one robot's game already holds these data."""
        is_same_fleet = self.fleet_size == fleet_size and self.wiring == wiring
        return self._first_given is player and is_same_fleet

    def shown(self, actions: Array) -> Array:
        """Without the entries that are a model's own affair, and padded again."""
        if self.shown_sizes == self.sizes:
            return actions
        longest = max(self.shown_sizes)
        is_shown = np.arange(longest) < np.array(self.shown_sizes)[:, None]
        return np.where(is_shown, actions[:, :longest], 0.0)

    def as_given(self, actions: Array) -> Array | list[Array]:
        """As users see them: one array where all lengths agree, and otherwise a list."""
        if len(set(self.shown_sizes)) == 1:
            return actions[:, : self.shown_sizes[0]]
        return [action[:size] for action, size in zip(actions, self.shown_sizes, strict=True)]

    def variables(self, actions: Array) -> dict[str, dict[str, Array]]:
        """The named variables of these actions, by agent and by name."""
        rows = zip(self.players, self.as_given(actions), strict=True)
        return {player.name: variables_in(player.parts, action) for player, action in rows}

    def use(self, action: Array) -> Array:
        """What each agent uses of the shared resources."""
        return per_agent(self.stacked_usage, action)

    def contribute(self, action: Array) -> Array:
        """What each agent adds to the aggregate."""
        return action if self.is_plain_mean else per_agent(self.stacked_costs.D, action)

    def mean(self, action: Array) -> Array:
        """The aggregate of the agents held."""
        return self.contribute(action).mean(0)

    def everyone(self, common: Array) -> Array:
        """One value as every agent's own."""
        return common[None].repeat(self.count, 0)

    def costs(self, action: Array, aggregate: Array) -> Array:
        """Each agent's cost, at its own estimate of the aggregate."""
        data, linear = self.stacked_costs, self._separate_form.q.reshape(action.shape)
        action = self.with_readings(action, aggregate[0])
        costs = ((per_agent(data.Q, action) / 2 + linear) * action).sum(1)
        felt = per_agent(data.C, aggregate) * self.contribute(action)
        costs += (felt + per_agent(data.R, aggregate) * aggregate / 2).sum(1)
        for row, cost in self.python_costs:
            costs[row] = cost.value(action[row, : self.sizes[row]], aggregate[row])
        return costs
