"""What an agent shows to listeners: samples of where it stands, and its decisions."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gne_nodes.algorithms.first_order.stopping.evidence import Proposal
from gne_nodes.algorithms.interface import Candidate
from gne_nodes.errors import SolverError
from gne_nodes.game.blocks import NOTHING
from gne_nodes.game.game import Game
from gne_nodes.game.parts import variables_in
from gne_nodes.game.player import Player
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages.documents import Outcome, Solve
from gne_nodes.protocol.messages.telemetry import Decision, Sample
from gne_nodes.status import Status

_EVERY = 0.9


class Data(NamedTuple):
    """An agent's own data at one time."""

    player: Player
    changes: int = 0
    stamp: float = 0.0
    arrived_at: float = -math.inf
    values: Mapping[str, Any] = {}
    """Where they differ from the robot's file."""


class Judged(NamedTuple):
    """What an agent put to the sweep that ended a solve."""

    solve: Solve
    data: Data
    game: Game
    candidate: Candidate
    proposal: Proposal
    taken: float = math.nan
    """When the snapshot was taken, on the node's clock."""


class Reporter:
    """Publishes an agent's samples and decisions.

    While nobody listens to its samples, it works out and publishes about one answer a second.
    The others wait behind a sample that says `solving`, so a late listener is never misled.
    """

    _told: Sample

    def __init__(
        self,
        config: AgentConfig,
        on_sample: Callable[[Sample], None],
        on_decision: Callable[[Decision], None],
        clock: Callable[[], float],
    ) -> None:
        self._clock = clock
        self.decided_at: float | None = None
        self._config, self._on_sample, self._on_decision = config, on_sample, on_decision
        self._told_at = self._decided_input = -math.inf
        self._waiting: Callable[[], Sample] | None = None
        self.has_listeners = True
        signs = config.player.market.signs
        self._sense = NOTHING if (signs > 0).all() else signs

    def measure(
        self,
        game: Game,
        candidate: Candidate,
        standing: Mapping[str, Any],
        outcome: Outcome | None = None,
        *,
        forgives: bool = False,
    ) -> Sample:
        """`standing` has the sample's state and counts. If the cost fails at this point, that
        raises `SolverError` unless it `forgives`."""
        try:
            residual, cost = float(candidate.residuals(game)[0]), math.nan
            if outcome is not None:
                cost = float(game.costs(candidate.action, candidate.aggregate)[0])
        except SolverError:
            if not forgives:
                raise
            residual = cost = math.nan
        gap = None if outcome is None else outcome.verdict.gap
        return Sample(
            action=game.shown(candidate.action)[0],
            aggregate=candidate.aggregate[0],
            multiplier=game.market.netted(candidate.multiplier[0]),
            use=game.use(candidate.action)[0],
            residual=residual,
            cost=cost,
            run=self._config.run,
            contribution=NOTHING if game.is_plain_mean else game.contribute(candidate.action)[0],
            sense=self._sense,
            gap=math.nan if gap is None else gap,
            unique=outcome is not None and outcome.verdict.unique,
            prices=game.prices(candidate.duals).get(game.names[0], {}),
            **{"share": game.share[0], **standing},
        )

    @property
    def sample(self) -> Sample:
        """The latest, published or not."""
        return self._told if self._waiting is None else self._waiting()

    def tell(self, sample: Sample, now: float) -> None:
        """Publish a sample, without what a private agent keeps to itself."""
        self._told, self._told_at, self._waiting = sample, now, None
        if self._config.private:
            # Until the estimates have mixed, the aggregate estimate is the agent's own part.
            is_unmixed = np.array_equal(sample.aggregate, sample.own_part)
            aggregate = np.full_like(sample.aggregate, math.nan) if is_unmixed else sample.aggregate
            sample = sample._replace(
                action=NOTHING,
                use=NOTHING,
                contribution=NOTHING,
                cost=math.nan,
                aggregate=aggregate,
            )
        self._on_sample(sample)

    def offer(self, answer: Callable[[], Sample]) -> None:
        """A solve has ended, and this gives its sample."""
        self._waiting = answer

    def may_wait(self, now: float) -> bool:
        """Whether nobody listens, the last sample claims nothing, and it is not yet old."""
        is_quiet = not self.has_listeners and self._told.state is Status.SOLVING
        return is_quiet and now - self._told_at < _EVERY

    def is_due(self, state: Status, now: float) -> bool:
        """Once a second, and at once for a new state or a new answer."""
        is_new = state is not self._told.state or self._waiting is not None
        return is_new or now - self._told_at >= _EVERY

    def show(self, state: Status, note: str, now: float) -> None:
        """Publish the latest sample, with this state."""
        self.tell(self.sample._replace(state=state, note=note), now)

    def decide(self, judged: Judged, now: float) -> None:
        """Publish this agent's part of an equilibrium that has passed the test."""
        solve, data, game, candidate, proposal, taken = judged
        action = candidate.action[0, : data.player.shown].copy()
        is_new = data.arrived_at != self._decided_input
        self._decided_input, self.decided_at = data.arrived_at, now
        self._on_decision(
            Decision(
                action=action,
                aggregate=proposal.aggregate.copy(),
                multiplier=data.player.market.netted(proposal.multiplier.copy()),
                number=solve.number,
                stamp=data.stamp,
                run=self._config.run,
                latency=now - data.arrived_at if is_new else math.nan,
                session=solve.session,
                use=data.player.usage @ candidate.action[0],
                share=data.player.share.copy(),
                time=self._clock(),
                taken=taken,
                variables=variables_in(data.player.parts, action),
                prices=game.prices(candidate.duals).get(game.names[0], {}),
                others=data.player.others_in(
                    candidate.action[0], game.wiring.removed if game.wiring else ()
                ),
            )
        )
