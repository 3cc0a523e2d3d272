"""Elimination of ports along the tree: a slope goes up, and a step comes down.

An agent adds its children's sums to its own. A port whose users are all in its subtree is *closed*
there: the agent solves for it, in terms of the entries of `y` that remain, and sends up only those.
On the way down it hears their values and moves, and works out those of the ports that it closed.
So it does for these ports what the root does for the aggregate. Any tree gives the same step.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.factors import Factor, Layout, OpenPort, Report, rearranged
from gne_nodes.algorithms.newton.records import (
    INTERIOR,
    KEPT,
    Farkas,
    Inside,
    InteriorStep,
    Linear,
    Measured,
    Question,
    Stage,
    Sums,
    Trial,
)
from gne_nodes.errors import SINGULAR
from gne_nodes.game.blocks import NOTHING, Array, inverse
from gne_nodes.game.form import beyond_rounding
from gne_nodes.game.game import Game
from gne_nodes.game.sparse import Indices
from gne_nodes.game.sums import Largest, added, largest


class PortSteps(NamedTuple):
    """What goes down a link with a question: a row for its interior step, if it has one, and then
    a row for each trial."""

    ports: tuple[int, ...] = ()
    sizes: tuple[int, ...] = ()
    values: Array = NOTHING
    moves: Array = NOTHING


class _Eliminated:
    """One point's equations for the closed ports. Their move is `-through @ outer` plus a `move`
    for what they lack."""

    def __init__(self, slope: Array, closed: Indices, outer: Indices, per_unit: Array) -> None:
        matrix = (slope[np.ix_(closed, closed)] + np.eye(len(closed))) / per_unit
        self._rows = inverse(np.abs(matrix).max(1))
        self._matrix, self._per_unit = matrix * self._rows[:, None], per_unit
        self._felt = slope[np.ix_(outer, closed)]
        self.through = self.move(slope[np.ix_(closed, outer)])
        self.slope = slope[np.ix_(outer, outer)] - self._felt @ self.through
        self._closed, self._outer = closed, outer
        self.moves: dict[str, Array] = {}

    def move(self, lack: Array) -> Array:
        solved = np.linalg.solve(self._matrix, (lack.T * self._rows).T)
        return (solved.T / self._per_unit).T

    def reduced(self, name: str, values: Array, at: Array | float = 0.0) -> Array:
        """What is left of a model's values outside. The closed ports' move is kept by name."""
        self.moves[name] = self.move(values[self._closed] - at)
        return values[self._outer] - self._felt @ self.moves[name]


class Front:
    """One agent's part in the elimination. It lasts as long as the tree does."""

    def __init__(self, game: Game) -> None:
        self._common, self._name = (game.aggregate_size, game.constraints), game.names[0]
        ports = () if game.wiring is None else game.wiring.ports
        self._own = tuple(OpenPort(port.number, port.size, port.users, 1) for port in ports)
        self._is_planned = False
        self._heard_ports: tuple[int, ...] | None = None

    def report_of(self, sums: Sums) -> Report:
        """The agent's own sums, with the ports that they have."""
        return Report((Factor(self._own, sums),))

    # Up.

    def up(self, own: Report, children: Sequence[Report]) -> Report:
        """The subtree's report."""
        factors = [factor for report in (own, *children) for factor in report.factors]
        ports, all_sums = zip(*factors, strict=True)
        if not any(ports):
            return Report((Factor((), reduce(added, all_sums)),))
        # The places of robots meet only at the root, and until then each keeps its own slope.
        apart = [factor for factor in factors if factor.has_only_places]
        joined = [factor for factor in factors if not factor.has_only_places]
        if own.factors[0].sums.given is not None:
            self._plan(joined, factors)
        if not joined:
            return Report(tuple(apart))
        sums = reduce(
            added,
            (rearranged(f.sums, self._whole, places) for f, places in self._placed(joined)),
        )
        if len(self._closed):
            sums = rearranged(self._eliminated(sums), self._left, self._whole.places_in(self._left))
        return Report((Factor(self._left.ports, sums), *apart))

    def _plan(self, joined: list[Factor], all_factors: list[Factor]) -> None:
        ports: dict[int, OpenPort] = {}
        for port in (port for factor in joined for port in factor.ports):
            before = ports[port.number].seen if port.number in ports else 0
            ports[port.number] = port._replace(seen=before + port.seen)
        self._whole = Layout(self._common, sorted(ports.values()))
        self._left = Layout(self._common, [p for p in self._whole.ports if p.seen != p.users])
        closing = [port for port in self._whole.ports if port.seen == port.users]
        self._closed = self._whole.entries_of(closing)
        self._outer = np.setdiff1d(np.arange(self._whole.length), self._closed)
        self._places = [Layout(self._common, f.ports).places_in(self._whole) for f in joined]

        everything = {port.number: port for factor in all_factors for port in factor.ports}
        self._seen = Layout((0, 0), sorted(everything.values()))
        below = {port.number: port for factor in all_factors[1:] for port in factor.ports}
        self._below = sorted(below.values())
        self._of_below, self._of_own = map(self._seen.entries_of, (self._below, self._own))
        self._of_closed, self._of_left = map(self._seen.entries_of, (closing, self._left.ports))
        self._is_planned, self._heard_ports = True, None

    def _placed(self, joined: list[Factor]) -> list[tuple[Factor, Indices]]:
        return list(zip(joined, self._places, strict=True))

    def _eliminated(self, sums: Sums) -> Sums:
        """The sums after elimination of the ports that no agent outside the subtree touches."""
        if sums.given is not None:
            self._kept = self._inside = sums.given[self._closed]
            self._trials: list[Array] = []
            return sums
        if sums.trials:
            both = [self._measured(*pair) for pair in zip(sums.trials, self._trials, strict=True)]
            self._of_trials = [eliminated for _, eliminated in both]
            sums = sums._replace(trials=tuple(measured for measured, _ in both))
        return sums if sums.inside is None else sums._replace(inside=self._interior(sums.inside))

    def _measured(self, measured: Measured, at: Array) -> tuple[Measured, _Eliminated | None]:
        if (shared := measured.shared) is None:
            return measured, None
        closed = self._closed
        per_unit = shared.port_errors[closed - self._common[0]] + inverse(shared.sizes[closed])
        drift = beyond_rounding(shared.value[closed] - at, shared.rounding[closed])
        error = Largest(
            largest(np.abs(drift) * per_unit), f"a variable that {self._name} passes on"
        )
        measured = measured._replace(error=max(measured.error, error))
        if measured.linear is None:
            return measured, None
        value, slope = measured.linear.value.copy(), measured.linear.slope.copy()
        try:
            eliminated = _Eliminated(slope, closed, self._outer, np.where(per_unit, per_unit, 1.0))
            value[self._outer] = eliminated.reduced("value", value, at)
        except np.linalg.LinAlgError:
            return Measured(Largest(math.inf), None, failure=SINGULAR), None
        slope[np.ix_(self._outer, self._outer)] = eliminated.slope
        return measured._replace(linear=Linear(value, slope)), eliminated

    def _interior(self, inside: Inside) -> Inside:
        if inside.measured is not None:
            measured, self._of_inside = self._measured(inside.measured, self._inside)
            if measured.shared is not None and measured.linear is None:
                # After the start, the ports take the values that the agents give.
                self._inside = measured.shared.value[self._closed]
            inside = inside._replace(measured=measured)
        for name in ("centring", "correction"):
            if (values := getattr(inside, name)) is not None and self._of_inside is not None:
                values = values.copy()
                values[self._outer] = self._of_inside.reduced(name, values)
                inside = inside._replace(**{name: values})
        return (
            inside if inside.farkas is None else inside._replace(farkas=self._proof(inside.farkas))
        )

    def _proof(self, farkas: Farkas) -> Farkas:
        closed = self._closed - self._common[0]
        allowed = settings.CANCELS * largest(farkas.port_terms[closed])
        is_open = largest(np.abs(farkas.port_charges[closed])) > allowed
        return farkas._replace(leak=math.inf) if is_open else farkas

    # Down.

    def keep(self, trial: int) -> None:
        """As `Workspace.keep`."""
        if self._is_planned and len(self._closed) and 0 <= trial < len(self._trials):
            self._kept = self._trials[trial]

    def down(self, question: Question, heard: PortSteps) -> tuple[Question, PortSteps]:
        """The question with the agent's own ports in it, and what its children need."""
        points: list[InteriorStep | Trial] = [*filter(None, [question.interior]), *question.trials]
        if not points or not self._is_planned:
            return question, PortSteps()
        self.keep(question.keeps)
        values, moves = np.zeros((2, len(points), self._seen.length))
        if heard.ports:
            theirs, mine = self._places_of(heard)
            values[:, mine], moves[:, mine] = heard.values[:, theirs], heard.moves[:, theirs]
        if len(self._closed):
            for point, value, move in zip(points, values, moves, strict=True):
                outer = self._with_ports(point.move, move[self._of_left])
                found = (
                    self._step(point, outer)
                    if isinstance(point, InteriorStep)
                    else self._try(point, outer)
                )
                value[self._of_closed], move[self._of_closed] = found
            if question.trials:
                self._trials = list(values[len(points) - len(question.trials) :, self._of_closed])
        own = [
            point._replace(
                y=self._with_ports(point.y, value), move=self._with_ports(point.move, move)
            )
            for point, value, move in zip(
                points, values[:, self._of_own], moves[:, self._of_own], strict=True
            )
        ]
        question = question._replace(
            interior=next((each for each in own if isinstance(each, InteriorStep)), None),
            trials=tuple(each for each in own if isinstance(each, Trial)),
        )
        numbers, sizes = (tuple(port[k] for port in self._below) for k in (0, 1))
        return question, PortSteps(
            numbers, sizes, values[:, self._of_below], moves[:, self._of_below]
        )

    def _places_of(self, heard: PortSteps) -> tuple[Indices, Indices]:
        """Of the ports that matter here: among those heard, and among those seen."""
        if heard.ports != self._heard_ports:
            layout = Layout(
                (0, 0), [OpenPort(*port, 0, 0) for port in zip(*heard[:2], strict=True)]
            )
            places = layout.places_in(self._seen)
            self._heard_ports = heard.ports
            self._heard_places = np.flatnonzero(places >= 0), places[places >= 0]
        return self._heard_places

    def _with_ports(self, common: Array, ports: Array) -> Array:
        """A stage that has no move has none of the ports either."""
        size = self._common[0]
        return np.concatenate([common[:size], ports, common[size:]]) if len(common) else common

    def _try(self, trial: Trial, outer: Array) -> tuple[Array, Array | float]:
        if trial.origin in (KEPT, INTERIOR):
            return self._kept if trial.origin == KEPT else self._inside, 0.0
        eliminated = self._of_trials[trial.origin]
        move = 0.0 if eliminated is None else eliminated.moves["value"] - eliminated.through @ outer
        return self._trials[trial.origin] + move, move

    def _step(self, step: InteriorStep, outer: Array) -> tuple[Array, Array | float]:
        if step.stage is Stage.START:
            self._inside = self._kept
        elif step.stage is Stage.RECENTRE or step.length:
            self._inside = self._inside + (step.length or 1.0) * self._direction
        elif step.stage is not Stage.LINEARISE and (eliminated := self._of_inside) is not None:
            moves = eliminated.moves
            self._direction: Array = moves["value"] - eliminated.through @ outer
            self._direction += step.target * moves["centring"]
            if step.stage is Stage.CORRECT:
                self._direction += step.weight * moves["correction"]
            if step.stage is Stage.OWN_STEP:
                self._inside = self._inside + self._direction
            return self._inside, self._direction
        return self._inside, 0.0
