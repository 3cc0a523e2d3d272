"""One agent, made of its parts: links, sweep, solver, lease and lifecycle."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.errors import SolverError
from gne_nodes.game.game import Game
from gne_nodes.protocol.commander import Commander, Followed
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.drivers import SOLVERS
from gne_nodes.protocol.drivers.base import Ending
from gne_nodes.protocol.drivers.recovery import best_response
from gne_nodes.protocol.lifecycle import Event, Lifecycle, Phase
from gne_nodes.protocol.membership import Membership
from gne_nodes.protocol.memory import Keep, Memory
from gne_nodes.protocol.messages import encoding, round_message
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.documents import Counts, News, Outcome, Progress, Solve
from gne_nodes.protocol.messages.packets import Absence, Slot
from gne_nodes.protocol.messages.telemetry import Command, Decision, Sample
from gne_nodes.protocol.reporter import Data, Judged, Reporter
from gne_nodes.protocol.roster import Roster
from gne_nodes.protocol.solving import Solving
from gne_nodes.protocol.status import Situation, status_in
from gne_nodes.protocol.transport.link import Link
from gne_nodes.protocol.transport.links import REST_TICK, TICK, Links
from gne_nodes.protocol.transport.rounds import Rounds
from gne_nodes.protocol.tree.groups import Ledger
from gne_nodes.protocol.tree.lease import Lease
from gne_nodes.protocol.tree.news import Newsboard, news_from
from gne_nodes.protocol.tree.sweep import Notice, Report, Sweep
from gne_nodes.protocol.tree.waiting import ExitWait, stall_note
from gne_nodes.status import Status

DISCOVERY = 4.5
"""Seconds from its start within which an agent is found by those who listen to it."""
GATHERING = DISCOVERY + 0.5
"""Seconds from its start that an agent waits for all its links, where it can go on with fewer."""
_IDLE = 1.0
_MOST_TURNS = 30  # only an agent with no neighbour gets so far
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
    """The node's, which may be simulated. It only stamps decisions and commands."""


class StateMachine:
    """Give it each neighbour's bytes, and call `tick` as often as that asks.

    `now` is any clock of this robot's that never steps back.
    """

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
        records: bool = False,
        gathering: float = GATHERING,
        discovery: float = DISCOVERY,
    ) -> None:
        self.config, self.data, self.stays, self._outlets = config, data, stays, outlets
        self._is_lockstep = config.method.traits.needs_every_link
        self._now = self._moved_at = now
        self._gathers_until = math.inf if self._is_lockstep else now + gathering
        self.life, self._lease = Lifecycle(now), Lease(now)
        self.links = Links(config, token, now, outlets.packet, _READERS)
        self.sweep, self._news = Sweep(self.links, config.rank), Newsboard(self.links)
        self.rounds = Rounds(config, self.links, outlets.round, records=records)
        self.reporter = Reporter(config, outlets.sample, outlets.decision, outlets.clock)
        self.solver = SOLVERS[config.method.traits.driver](
            config, self.links, self.rounds, self._sample
        )
        self.membership = Membership(config, self.links, memory.roster, stays=stays)
        self._standings, self._site = self.membership.standings, self.membership.site_capacity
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
        self._solving = Solving(
            self.sweep,
            self.solver,
            self._lease,
            self.membership,
            data,
            flush=self._flush,
            commander=self.commander,
        )
        self.outcome: Outcome | None = None
        """The last that took effect here."""
        self._tree, self._steps_seen, self._period = self.sweep.notice.tree, 0, TICK
        self._exit_wait: ExitWait | None = None
        self._sample_anyhow()

    @property
    def memory(self) -> Memory:
        """What a restart must not forget."""
        return Memory(self.membership.roster, self.commander.ledger if self.commander else Ledger())

    @property
    def status(self) -> Status:
        """What the agent shows to listeners."""
        return status_in(
            Situation(
                phase=self.life.phase,
                last_result=None if self.outcome is None else self.outcome.status,
                is_change_pending=self._news.own.wanted > self.solver.solve.number,
                is_lease_valid=self._lease.holds(self._now),
                is_anyone_missing=bool(self.solver.solve.missing),
                is_idle=self._now - self._moved_at > _IDLE + self.links.slack,
            )
        )

    @property
    def note(self) -> str:
        """Why the last solve failed, for as long as the status shows that."""
        is_told = self.outcome is not None and self.outcome.status is self.status
        return self.outcome.verdict.note if self.outcome and is_told else ""

    def waiting_for(self) -> list[str]:
        """The names of the agents that are missing."""
        if self.life.phase in (Phase.LEAVING, Phase.GONE):
            return []
        links, now = self.links.all.values(), self._now
        own = [
            link.name
            for link in links
            if not (link.is_up or link.is_held(now)) or now - link.greeted_at > 2 * _IDLE
        ]
        solve = self.solver.solve
        names = dict.fromkeys([*own, *(solve.silent or solve.missing), *self._news.own.silent])
        return [name for name in names if name != self.config.player.name]

    def receive_round(self, neighbour: str, raw: bytes, now: float) -> None:
        """Take a neighbour's message on `estimates`."""
        link, solver, self._now = self.links.all.get(neighbour), self.solver, now
        if link is None or not self._take_round(link, raw) or not solver.is_running:
            return
        try:
            solver.work(now)
        except SolverError as error:
            self._give_up(Status.DIVERGED, str(error))
            solver.needs_attention = True
        if solver.needs_attention:
            self._update()

    def _take_round(self, link: Link, raw: bytes) -> bool:
        try:
            message = round_message.decode(raw)
            if message.version != round_message.VERSION:
                link.complaint = f"{link.name} runs an earlier release: run one on every robot"
            elif message.token == link.token:
                self.solver.take(link, message)
                return True
        except MalformedError:
            self.links.rejected += 1
        return False

    def receive_packet(self, neighbour: str, raw: bytes, now: float) -> None:
        """Take a neighbour's message on `sweep`."""
        link, self._now = self.links.named.get(neighbour), now
        if link is None or self.life.phase is Phase.GONE:
            return
        if (new := self.links.receive(link, raw, now)) is not None:
            if Slot.ROUND in new:
                self._take_round(link, link.documents[Slot.ROUND])
            self._update()
        # At rest the next tick is far off.
        self.links.flush(now, is_eager=self._period > TICK)

    def tick(self, now: float) -> float:
        """Gives the seconds until the next."""
        self._now = now
        if self.life.phase is Phase.GONE:
            if not self.links.refused_by:
                self.reporter.repeat(self.status, self.note, now)
            return REST_TICK
        self.links.tick(now, self._period)
        if self._is_lockstep:
            self._news.name_the_silent(self.sweep, now)
        if self.solver.steps_taken != self._steps_seen:
            self._steps_seen, self._moved_at = self.solver.steps_taken, now
        # Someone's slow cost is progress too.
        self._moved_at = max(self._moved_at, self.links.busy_at)
        if self._exit_wait is not None:
            if self._exit_wait.is_over(now):
                self.life.on(Event.NEIGHBOURS_KNOW, now)
        elif not self.stays:
            self._watch_for_stall()
        self._update(on_tick=True)
        if self.commander is not None and self._has_standing_answer():
            self.commander.repeat(now)
        is_needed = self.life.phase is Phase.SOLVING or self._is_a_neighbour_behind()
        if is_needed:
            self.rounds.resend(now)
        self._period = TICK if self._has_work_soon(resends=is_needed) else REST_TICK
        return self._period

    def _has_standing_answer(self) -> bool:
        if self.status is Status.DEGRADED:
            return self.life.phase is Phase.SETTLED and not self.note
        return self.status is Status.CONVERGED

    def _has_work_soon(self, *, resends: bool) -> bool:
        now, commander = self._now, self.commander
        return (
            (self.life.phase is Phase.SOLVING and now - self._moved_at < _IDLE)
            or self.status is Status.SOLVING
            or self.links.is_busy(now)
            or (commander is not None and commander.due_at < now + REST_TICK and self.sweep.is_root)
            or self._exit_wait is not None
            or (resends and not self._news.own.silent)
        )

    def _is_a_neighbour_behind(self) -> bool:
        """Under lock-step, it may still lack this agent's last round."""
        is_over = self._is_lockstep and self.life.phase in (Phase.SETTLED, Phase.LEAVING)
        return is_over and not all(news_from(link).has_concluded for link in self.links.up)

    def _watch_for_stall(self) -> None:
        needs_all = self._is_lockstep or self.life.phase is Phase.JOINING
        is_gathering = needs_all and (self._is_lockstep or not self.sweep.has_counted)
        missing, now = self.solver.solve.missing, self._now
        needed = [link for link in self.links.all.values() if is_gathering or link.name in missing]
        name, timeout = self.config.player.name, self.config.timeout
        if note := stall_note(name, needed, now - self._moved_at, timeout, now):
            self._give_up(Status.STALLED, note)

    def change(self, data: Data, roster: Roster, now: float) -> None:
        """The solve under way keeps its snapshot. The next takes the latest data."""
        if self.commander is not None:
            self.commander.remember_share(self.data.player.share)
        self.data, self._now = data, now
        self.membership.adopt(roster)
        self._want_solve()
        self._update()

    def _want_solve(self) -> None:
        if self.life.phase is Phase.SETTLED:
            self._moved_at = self._now
        if self._news.own.wanted <= self.solver.solve.number:
            self._news.tell(wanted=self.solver.solve.number + 1)

    def set_neighbours(self, neighbours: dict[str, float], now: float) -> None:
        """Change the links. A new tree is built from the next `change` on."""
        self.links.set_neighbours(neighbours, now)
        self.sweep.begin_epoch()

    def _follow_roster(self) -> None:
        membership, commander = self.membership, self.commander
        membership.hear(self.data.player.share)
        if commander is not None:
            commander.heed_roster(self._now)
        if membership.standings != self._standings:
            self._standings = membership.standings
            self.sweep.begin_epoch()
            self._return_if_free(self._now)
        if membership.site_capacity != self._site:
            self._site, self.data = membership.site_capacity, self.data._replace()
            self._want_solve()
        # The others take a removed robot's allowance as soon as they hear, so it obeys first.
        is_removed = self.links.absence is Absence.REMOVED
        if not is_removed or commander is None or commander.escrow.is_obeyed(self._now):
            membership.post(self._now)

    def restore(self, now: float) -> None:
        """Take part again, after the loss of saved changes has been made good."""
        self.links.marks.accept_loss()
        self._return_if_free(now)

    def set_inputs_stopped(self, have_stopped: bool, now: float) -> None:
        """An agent whose inputs have stopped stays out of the fleet."""
        self._now = now
        self.links.set_inputs_stopped(have_stopped)
        self._return_if_free(now)
        self._update()

    def _return_if_free(self, now: float) -> None:
        if not self.links.absence and self.life.on(Event.MAY_RETURN, now):
            self.sweep.begin_epoch()

    def _publish_command(self, command: Command) -> None:
        self._outlets.command(command._replace(time=self._outlets.clock()))

    def stop(self, status: Status = Status.INTERRUPTED, note: str = "interrupted") -> None:
        """The neighbours are not told: to them, this robot may yet come back."""
        if self.life.allows(Event.LAST_OUTCOME):
            self.outcome = self._own_outcome(status, note)
        self.life.on(Event.STOPPED, self._now)
        self.solver.is_running = False
        # A twin must not speak in the name of the robot that runs.
        if not self.links.refused_by:
            self.reporter.repeat(self.status, self.note, self._now)

    def _flush(self, *, on_tick: bool = False) -> None:
        self._news.post()
        self.links.flush(self._now, on_tick=on_tick)

    def _update(self, *, on_tick: bool = False) -> None:
        links, name = self.links, self.config.player.name
        if links.refused_by:
            note = f"another process already runs as {name}, says its neighbour {links.refused_by}"
            self.stop(Status.STALLED, f"{note}, so this one leaves: run each robot's file once")
            return
        self._follow_roster()
        if links.absence and self.life.phase is not Phase.EXCLUDED:
            self.life.on(Event.MUST_STAY_OUT, self._now)
            self._solving.abandon()
        for _ in range(_MOST_TURNS if self.life.allows(Event.NEW_TREE) else 0):
            try:
                has_more = self._turn()
            except MalformedError:
                links.rejected += 1
                self.sweep.begin_epoch()
                has_more = False
            except SolverError as error:
                self._give_up(Status.DIVERGED, str(error))
                has_more = True
            if not has_more or not self.life.allows(Event.NEW_TREE):
                break
        self.solver.needs_attention = False
        self._flush(on_tick=on_tick)
        self.reporter.repeat(self.status, self.note, self._now)

    def _turn(self) -> bool:
        """Act on all that is known, and say whether that has left more to do."""
        sweep, solver, solving, now = self.sweep, self.solver, self._solving, self._now
        sweep.update()
        if sweep.notice.tree != self._tree:
            self._tree = sweep.notice.tree
            self._join()
        self._news.hear_changes()
        if call := solving.new_call(now):
            if call.last is not None and self._is_about_this_solve(call.last):
                self._offer(call.last, at_once=True)
            if call.solve.number != solver.solve.number or self.life.phase is Phase.JOINING:
                self._begin(call.solve)
            solving.hear(call)
        number = 0 if self.life.phase is Phase.JOINING else solver.solve.number
        if theirs := self._news.better_outcome(self._tree.epoch, number, stays=self.stays):
            self._offer(theirs)
        if solver.is_running:
            solver.work(now)
        self._conclude_if_due()
        if not self.life.allows(Event.NEW_TREE):
            return False
        if judged := solving.respond(self.data, now):
            self._offer(judged)
        if self.life.phase is Phase.JOINING:
            return self._count()
        return sweep.is_root and self._lead()

    def _join(self) -> None:
        if self.life.phase is not Phase.JOINING:
            self._moved_at = self._now
        self.life.on(Event.NEW_TREE, self._now)
        self._solving.abandon()
        if self._news.own.outcome is not None:
            self._news.tell(outcome=None, has_concluded=False)

    def _count(self) -> bool:
        links, solver = self.links, self.solver
        if not links.up:
            held = [name for name, link in links.all.items() if link.is_held(self._now)]
            links.release(held, self._now)
        # An agent that has never met anyone has nothing to learn by starting.
        has_met = links.up or solver.solve.number or self.memory.ledger.groups
        has_waited = self._now > self._gathers_until and has_met
        if len(links.up) < len(links.all) and not has_waited:
            return False
        if len(links.up) == len(links.all) and not self._is_lockstep:
            self._gathers_until = -math.inf
        counts = Counts(
            solve=solver.solve.number,
            iteration=solver.iteration,
            rounds=solver.rounds,
            session=solver.solve.session,
            will_leave=not self.stays,
            changes=self.data.changes,
            has_failed=self._has_failed(),
            standings=self._standings,
            negated_standings=-self._standings,
        )
        account = None if self.commander is None else self.commander.account()
        members = [entry.name for entry in self.membership.roster.members]
        census = self.sweep.count(tuple(counts), members, account)
        # Whoever has yet to hear of a removal will begin a new tree when it does.
        if census is None or census.highest[-2:] != counts[-2:]:
            return False
        self._begin(self._solving.first_solve(census, links.token))
        return True

    def _has_failed(self) -> bool:
        outcome, number = self.outcome, self.solver.solve.number
        return outcome is not None and outcome.solve == number and bool(outcome.verdict.note)

    def _lead(self) -> bool:
        outcome, solve = self.outcome, self.solver.solve
        if self.life.phase is Phase.SOLVING:
            return self._solving.ask(outcome, self._now)
        if self.life.phase is not Phase.SETTLED or outcome is None:
            return False
        if self._solving.is_moving_holdings:
            return False
        if solve.share is not None and self._solving.with_capacity(solve) != solve:
            self._want_solve()
        if (wanted := self._news.own.wanted) > solve.number:
            self._begin(self._solving.next_solve(wanted, is_afresh=self._has_failed()))
            return True
        return self._solving.renew(outcome, self._now)

    def _begin(self, solve: Solve) -> None:
        if not self.life.on(Event.NEW_SOLVE, self._now):
            return
        is_new_run = solve.session != self.solver.solve.session
        snapshot = self._snapshot_for(solve)
        self._moved_at, self.rounds.changes = self._now, snapshot.changes
        if self._news.own.has_concluded:
            self._news.tell(outcome=None, has_concluded=False)
        self._outlets.snapshot(snapshot)
        self.links.release(solve.missing, self._now)
        self._solving.begin(solve, snapshot, self._outlets.clock())
        self._solving.source = self.data if solve.capacity == self._site else None
        if solve.capacity != self._site:
            self._want_solve()
        if is_new_run:
            self._sample()

    def _snapshot_for(self, solve: Solve) -> Data:
        """The agent's data, with the share that the root has given for this solve."""
        data, last = self.data, self._solving.snapshot
        if solve.capacity != self._site:
            # The root has yet to hear of a capacity that may have come with the latest input.
            data = data._replace(stamp=last.stamp, arrived_at=last.arrived_at)
        if solve.share is None or np.array_equal(solve.share, data.player.share):
            return data
        player = replace(data.player, share=np.array(solve.share))
        if not np.array_equal(solve.share, last.player.share):
            # A recording knows an agent's data by their count of changes.
            self.data = self.data._replace(changes=data.changes + 1)
        values = {**data.values, "share": list(solve.share)}
        return data._replace(player=player, changes=self.data.changes, values=values)

    def _is_about_this_solve(self, outcome: Outcome) -> bool:
        is_same = (outcome.epoch, outcome.solve) == (self._tree.epoch, self.solver.solve.number)
        return is_same and self.life.phase is Phase.SOLVING

    def _offer(self, outcome: Outcome, *, at_once: bool = False) -> None:
        """Pass an outcome on, and let it take effect when the solver has come so far."""
        is_early = outcome.sweep and not self.solver.has_reached(outcome.iteration)
        if is_early and self._is_about_this_solve(outcome) and not at_once:
            self._news.tell(outcome=outcome)
        else:
            self._conclude(outcome)

    def _conclude_if_due(self) -> None:
        pending, ending = self._news.own.outcome, self.solver.ending
        if self.life.phase is not Phase.SOLVING:
            return
        if pending is not None and self.solver.has_reached(pending.iteration):
            self._conclude(pending)
        elif ending is not None:
            self._conclude(self._solving.outcome_of(ending))

    def _own_outcome(self, status: Status, note: str) -> Outcome:
        solver = self.solver
        return self._solving.outcome_of(
            Ending(Verdict(status, note), solver.iteration, solver.rounds)
        )

    def _give_up(self, status: Status, note: str) -> None:
        self._conclude(self._own_outcome(status, note))

    def _conclude(self, outcome: Outcome) -> None:
        judged, solver, now = self._solving.judged_in(outcome), self.solver, self._now
        if judged is None and outcome.status is Status.CONVERGED:
            judged = self._recovered(outcome)
            if judged is None:
                note = f"{self.config.player.name} restarted as the fleet finished: run it again"
                outcome = self._own_outcome(Status.STALLED, note)
        stays = self.stays or outcome.status is Status.DEGRADED or not outcome.is_current
        if not self.life.on(Event.OUTCOME if stays else Event.LAST_OUTCOME, now):
            return
        self.outcome, self._moved_at = outcome, now
        self._news.tell(outcome=outcome, has_concluded=True, is_leaving=not stays)
        self._exit_wait = None if stays else ExitWait(self.links, outcome, self.config.timeout, now)
        solver.conclude(judged and judged.candidate, outcome.iteration, outcome.rounds)
        if judged is not None and outcome.status is Status.CONVERGED:
            if outcome.is_current:
                self._lease.confirm()
            self._flush()
            self.reporter.decide(judged, now)
        has_answer = (
            outcome.status in (Status.CONVERGED, Status.DEGRADED) and not outcome.verdict.note
        )
        if judged is not None and has_answer and self.commander is not None:
            solve, action = judged.solve, judged.candidate.action[0]
            followed = Followed(
                judged.game, action, solve.number, solve.fleet_size, judged.data.stamp, judged.taken
            )
            self.commander.follow(followed, judged.proposal.multiplier, now)
        self._sample_anyhow(judged, outcome)

    def _sample_anyhow(self, judged: Judged | None = None, outcome: Outcome | None = None) -> None:
        try:
            self._sample(judged, outcome)
        except SolverError:
            self._sample(judged, outcome, runs_cost=False)

    def _recovered(self, outcome: Outcome) -> Judged | None:
        if outcome.proposal is not None and not self.data.changes:
            game = Game([self.data.player], outcome.fleet_size)
            with suppress(SolverError):
                if found := best_response(game, outcome.proposal):
                    return Judged(Solve(outcome.solve), self.data, game, found, outcome.proposal)
        return None

    def _sample(
        self,
        judged: Judged | None = None,
        outcome: Outcome | None = None,
        *,
        runs_cost: bool = True,
    ) -> None:
        solver = self.solver
        game, candidate = (
            (judged.game, judged.candidate) if judged else (solver.game, solver.standing())
        )
        self._moved_at = self._now
        sample = self.reporter.measure(game, candidate, outcome, runs_cost=runs_cost)._replace(
            state=self.status,
            note=self.note,
            iteration=solver.iteration,
            rounds=solver.rounds,
            changes=self.data.changes,
            session=solver.solve.session,
            solve=outcome.solve if outcome else solver.solve.number,
            serial=self.rounds.serial,
        )
        if solver.solve.missing:
            # A cut-off group solves within its limit, but listeners add up the shares.
            count, site = solver.solve.fleet_size + len(solver.solve.missing), self._site
            share = self.data.player.share if site is None else np.array(site) / count
            sample = sample._replace(share=share)
        self.reporter.tell(sample, self._now)
