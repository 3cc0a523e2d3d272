"""One agent's parts, and what they show of it together."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gne_nodes.algorithms.interface import Driver
from gne_nodes.game.blocks import NOTHING
from gne_nodes.game.parts import variables_in
from gne_nodes.motion.pilot import Pilot, Plan
from gne_nodes.protocol.commander import Commander
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.drivers import SOLVERS
from gne_nodes.protocol.drivers.motion import MotionSolver
from gne_nodes.protocol.lifecycle import Lifecycle, Phase
from gne_nodes.protocol.membership import Membership
from gne_nodes.protocol.memory import Keep, Memory
from gne_nodes.protocol.messages import encoding
from gne_nodes.protocol.messages.documents import News, Outcome, Progress, Solve
from gne_nodes.protocol.messages.packets import Slot
from gne_nodes.protocol.messages.telemetry import Command, Decision, Sample
from gne_nodes.protocol.reporter import Data, Judged, Reporter
from gne_nodes.protocol.roster import Roster
from gne_nodes.protocol.solving import Solving
from gne_nodes.protocol.status import status_in
from gne_nodes.protocol.transport.links import Links
from gne_nodes.protocol.transport.rounds import Rounds
from gne_nodes.protocol.tree.groups import Ledger
from gne_nodes.protocol.tree.lease import Lease
from gne_nodes.protocol.tree.news import Newsboard
from gne_nodes.protocol.tree.sweep import Notice, Report, Sweep
from gne_nodes.protocol.wishes import Wishes
from gne_nodes.status import Status

IDLE = 1.0
"""Seconds with no step, after which an agent says that it waits."""
_READERS: dict[Slot, Callable[[bytes], object]] = {
    Slot.NOTICE: partial(encoding.decode, Notice),
    Slot.REPORT: partial(encoding.decode, Report),
    Slot.NEWS: partial(encoding.decode, News),
    Slot.ROUND: bytes,
    Slot.PROGRESS: partial(encoding.decode, Progress),
    Slot.ROSTER: partial(encoding.decode, Roster),
}


class Outlets(NamedTuple):
    """The callbacks through which an agent's messages leave it."""

    round: Callable[[bytes], None]
    packet: Callable[[bytes], None]
    sample: Callable[[Sample], None]
    decision: Callable[[Decision], None]
    snapshot: Callable[[Data], None]
    """Called as each solve begins."""
    command: Callable[[Command], None]
    clock: Callable[[], float]
    """The node's, which may be simulated. It stamps decisions and commands, and times plans."""
    plan: Callable[[Plan], None]
    wake: Callable[[float], None]
    """The next tick is now due in so many seconds. An earlier one does no harm."""


class AgentState:
    """`now` is the time of the event in hand, and `moved_at` that of the last progress."""

    def __init__(
        self,
        config: AgentConfig,
        data: Data,
        outlets: Outlets,
        *,
        token: int,
        now: float,
        stays: bool,
        memory: Memory,
        keep: Keep,
        records: bool,
        discovery: float,
        pilot: Pilot | None,
    ) -> None:
        self.pilot = pilot
        self.config, self.data, self.stays, self.outlets = config, data, stays, outlets
        self.is_lockstep = config.method.traits.needs_every_link
        self.now = self.moved_at = now
        self.life, self.lease = Lifecycle(now), Lease(now)
        self.links = Links(config, token, now, outlets.packet, _READERS)
        is_newton = config.method.traits.driver is Driver.SWEEPS
        self.sweep = Sweep(self.links, config.rank, weighs_links=is_newton)
        self.news = Newsboard(self.links)
        self.rounds = Rounds(config, self.links, outlets.round, records=records)
        self.reporter = Reporter(config, outlets.sample, outlets.decision, outlets.clock)
        parts = config, self.links, self.rounds, self.sample
        self.solver = (
            SOLVERS[config.method.traits.driver](*parts)
            if pilot is None
            else MotionSolver(*parts, pilot, outlets.clock)
        )
        self.membership = Membership(config, self.links, memory.roster, stays=stays)
        self.site = self.membership.site_capacity
        """The capacity that the agent has last acted on."""
        self.commander = None
        if config.live.allowances and stays:
            self.commander = Commander(
                config,
                self.membership,
                memory.ledger,
                publish=self._publish_command,
                keep=keep,
                found_by=now + discovery,
            )
        self.solving = Solving(
            self.sweep,
            self.solver,
            self.lease,
            self.membership,
            data,
            flush=self.flush,
            commander=self.commander,
            same_stamp=config.live.same_stamp and stays,
        )
        self.outcome: Outcome | None = None
        """The last that took effect here."""
        self.tree = self.sweep.notice.tree
        self.agreed_at = now
        """When the fleet last settled, or had no new input to take."""
        self.wishes = Wishes(self.news, self.sweep, self.solving)
        self.sample(forgives=True)

    @property
    def memory(self) -> Memory:
        """What a restart must not forget."""
        return Memory(self.membership.roster, self.commander.ledger if self.commander else Ledger())

    @property
    def status(self) -> Status:
        """What the agent shows to listeners."""
        return status_in(
            phase=self.life.phase,
            result=None if self.outcome is None else self.outcome.verdict.status,
            is_change_pending=self.wishes.wanted > self.solver.solve.number,
            is_lease_valid=self.lease.holds(self.now),
            is_anyone_missing=bool(self.solver.solve.missing),
            is_idle=self.now - self.moved_at > IDLE + self.links.slack,
        )

    @property
    def note(self) -> str:
        """Why the last solve failed, for as long as the status shows that."""
        verdict = self.outcome and self.outcome.verdict
        return verdict.note if verdict and verdict.note and verdict.status is self.status else ""

    @property
    def lag_note(self) -> str:
        """At the root: whose inputs the fleet has been waiting for, or nothing."""
        if (stamps := self.solving.mixed) is None or self.now - self.agreed_at < IDLE:
            return ""
        return (
            f"the input of {stamps.lagging} has the stamp {stamps.earliest:.17g}, and another's "
            f"has "
            f"{stamps.latest:.17g}, so no solve can begin: see to its controller"
        )

    def waiting_for(self) -> list[str]:
        """The names of the agents that are missing."""
        if self.life.phase in (Phase.LEAVING, Phase.GONE):
            return []
        links, now = self.links.all.values(), self.now
        own = [
            link.name
            for link in links
            if not (link.is_up or link.is_held(now)) or now - link.greeted_at > 2 * IDLE
        ]
        solve = self.solver.solve
        names = dict.fromkeys([*own, *(solve.silent or solve.missing), *self.news.own.silent])
        return [name for name in names if name != self.config.player.name]

    def _publish_command(self, command: Command) -> None:
        self.outlets.command(command._replace(time=self.outlets.clock()))

    def publish_plan(self, plan: Plan, judged: Judged | None = None) -> None:
        """On `plan`, and with all its variables on `command`. A stop follows no solve."""
        assert self.config.keep_apart is not None
        self.outlets.plan(plan)
        solve = Solve(fleet_size=0) if judged is None else judged.solve
        self._publish_command(
            Command(
                action=plan.action,
                allowance=NOTHING,
                number=solve.number,
                members=solve.fleet_size,
                time=math.nan,
                run=self.config.run,
                stamp=(self.data if judged is None else judged.data).stamp,
                taken=math.nan if judged is None else judged.taken,
                variables={}
                if judged is None
                else variables_in(self.data.player.parts, plan.action),
                begins=plan.track.first * self.config.keep_apart.step,
            )
        )

    @property
    def has_time(self) -> bool:
        """A simulated clock reads zero until `/clock` is first heard, whatever the time is."""
        return self.outlets.clock() != 0

    @property
    def motion_troubles(self) -> dict[str, str]:
        """With `keep_apart`: its pilot's, and at the root the clocks that differ."""
        troubles = {} if self.pilot is None else self.pilot.troubles()
        if self.pilot is not None and not self.has_time and self.solver.solve.number:
            troubles["time"] = (
                "its clock reads zero, so it takes no plan: publish /clock, or unset use_sim_time"
            )
        if isinstance(self.solver, MotionSolver) and self.sweep.is_root:
            for name, skew in self.solver.leader.skews.items():
                troubles[f"clock of {name}"] = (
                    f"the clock of {name} is {abs(skew):.3g} s or more "
                    f"{'ahead of' if skew > 0 else 'behind'} this robot's, so their plans may not "
                    "keep them apart: synchronise the clocks"
                )
        return troubles

    def flush(self, *, on_tick: bool = False) -> None:
        """Send what is due."""
        self.news.post(self.sweep, greets=on_tick and self.links.is_greeting_due(self.now))
        self.links.flush(self.now, on_tick=on_tick)

    def repeat_sample(self) -> None:
        """Once a second, and at once if the status has changed."""
        reporter, now = self.reporter, self.now
        if reporter.may_wait(now) and self.life.takes_part:
            return
        if reporter.is_due(status := self.status, now):
            reporter.show(status, self.note, now)

    def sample(self, *, forgives: bool = False) -> None:
        """Publish the present iterate. Unless it `forgives`, a cost that fails there raises."""
        solver, self.moved_at = self.solver, self.now
        standing = self._standing(solver.solve.number, self.status, self.note)
        sample = self.reporter.measure(solver.game, solver.standing(), standing, forgives=forgives)
        self.reporter.tell(sample, self.now)

    def sample_answer(self, judged: Judged | None, outcome: Outcome) -> None:
        """Show the answer that was judged, or with none where the agent stands."""
        solver, reporter = self.solver, self.reporter
        point = (judged.game, judged.candidate) if judged else (solver.game, solver.standing())
        standing = self._standing(outcome.solve, outcome.status, outcome.verdict.note)
        reporter.offer(partial(reporter.measure, *point, standing, outcome, forgives=True))
        self.repeat_sample()

    def _standing(self, solve: int, state: Status, note: str) -> dict[str, Any]:
        """The parts of a sample that do not follow from the iterate."""
        solver = self.solver
        parts: dict[str, Any] = {
            "state": state,
            "note": note,
            "iteration": solver.iteration,
            "rounds": solver.rounds,
            "changes": self.data.changes,
            "session": solver.solve.session,
            "solve": solve,
            "serial": self.rounds.serial,
        }
        if solver.solve.missing:
            # A cut-off group solves within its limit, but listeners add up the shares.
            count, site = solver.solve.fleet_size + len(solver.solve.missing), self.site
            parts["share"] = self.data.player.share if site is None else np.array(site) / count
        return parts
