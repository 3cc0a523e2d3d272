"""What an agent does next: join a tree, begin a solve, answer, or at the root lead."""

from __future__ import annotations

import math

import numpy as np

from gne_nodes.game.wiring import Interface
from gne_nodes.protocol.endings import Endings
from gne_nodes.protocol.lifecycle import Event, Phase
from gne_nodes.protocol.messages.documents import Counts, Solve
from gne_nodes.protocol.messages.packets import Absence
from gne_nodes.protocol.reporter import Data
from gne_nodes.protocol.state import AgentState


class Turns:
    """Where it can go on with fewer links, an agent waits for all for `gathering` seconds."""

    def __init__(self, agent: AgentState, endings: Endings, gathering: float) -> None:
        self._agent, self._endings, self._standings = agent, endings, agent.membership.standings
        self._gathers_until = math.inf if agent.is_lockstep else agent.now + gathering
        self._wishes, self._taken_at = agent.wishes, agent.now

    def want_solve(self) -> None:
        """Ask the root for a solve after the one under way."""
        agent = self._agent
        if agent.life.phase is Phase.SETTLED:
            agent.moved_at = agent.now
        self._wishes.want()

    def _forecast(self, theirs: list[bytes]) -> bytes:
        agent, last = self._agent, self._agent.outcome
        if agent.life.phase is not Phase.SETTLED or last is None or not last.foresees:
            return b""
        return agent.solving.forecast(self._snapshot_for(agent.solver.solve), last, theirs)

    def follow_roster(self) -> None:
        """Act on removals, joins and changes of the capacity."""
        agent = self._agent
        membership, commander = agent.membership, agent.commander
        membership.hear(agent.data.player.share)
        if commander is not None:
            commander.heed_roster(agent.now)
        if membership.standings != self._standings:
            self._standings = membership.standings
            agent.sweep.begin_epoch()
            self.return_if_free(agent.now)
        if membership.site_capacity != agent.site:
            agent.site, agent.data = membership.site_capacity, agent.data._replace()
            self.want_solve()
        # The others take a removed robot's allowance as soon as they hear, so it obeys first.
        is_removed = agent.links.absence is Absence.REMOVED
        if not is_removed or commander is None or commander.escrow.is_obeyed(agent.now):
            membership.post(agent.now)

    def return_if_free(self, now: float) -> None:
        """Join the fleet again, unless something still keeps the agent out."""
        agent = self._agent
        if not agent.links.absence and agent.life.on(Event.MAY_RETURN, now):
            agent.sweep.begin_epoch()

    def take(self) -> bool:
        """Act on all that is known, and say whether that has left more to do."""
        agent = self._agent
        sweep, solver, solving, now = agent.sweep, agent.solver, agent.solving, agent.now
        self._taken_at = now
        sweep.update()
        if sweep.notice.tree != agent.tree:
            agent.tree = sweep.notice.tree
            self._join()
        agent.news.hear()
        if call := solving.new_call(now):
            if call.last is not None and self._endings.is_about_this_solve(call.last):
                self._endings.offer(call.last, at_once=True)
            if call.solve.number != solver.solve.number or agent.life.phase is Phase.JOINING:
                self._begin(call.solve)
            solving.hear(call)
        number = 0 if agent.life.phase is Phase.JOINING else solver.solve.number
        if theirs := agent.news.better_outcome(agent.tree.epoch, number, stays=agent.stays):
            self._endings.offer(theirs)
        if solver.is_running:
            solver.work(now)
        self._endings.conclude_if_due()
        if not agent.life.takes_part:
            return False
        if judged := solving.respond(agent.data, now):
            self._endings.offer(judged)
        if self._wishes.is_untold:
            self._wishes.pass_on(self._forecast, now, has_input=solving.has_input(agent.data))
        if agent.life.phase is Phase.JOINING:
            return self._count()
        return sweep.parent is None and self._lead()

    def _join(self) -> None:
        agent = self._agent
        if agent.life.phase is not Phase.JOINING:
            agent.moved_at = agent.now
        agent.life.on(Event.NEW_TREE, agent.now)
        agent.solving.abandon()
        if agent.news.own.outcome is not None:
            agent.news.tell(outcome=None, has_concluded=False)

    def _count(self) -> bool:
        agent = self._agent
        links, solver = agent.links, agent.solver
        if not links.up:
            held = [name for name, link in links.all.items() if link.is_held(agent.now)]
            links.release(held, agent.now)
        # An agent that has never met anyone has nothing to learn by starting.
        has_met = links.up or solver.solve.number or agent.memory.ledger.groups
        has_waited = agent.now > self._gathers_until and has_met
        if len(links.up) < len(links.all) and not has_waited:
            return False
        if len(links.up) == len(links.all) and not agent.is_lockstep:
            self._gathers_until = -math.inf
        counts = Counts(
            solve=solver.solve.number,
            iteration=solver.iteration,
            rounds=solver.rounds,
            session=solver.solve.session,
            will_leave=not agent.stays,
            changes=agent.data.changes,
            has_failed=self._has_failed(),
            standings=self._standings,
            negated_standings=-self._standings,
        )
        account = None if agent.commander is None else agent.commander.account()
        members = [entry.name for entry in agent.membership.roster.members]
        interface = (
            None if agent.config.method.traits.has_rounds else Interface.of(agent.data.player)
        )
        census = agent.sweep.count(tuple(counts), members, account, interface)
        # Whoever has yet to hear of a removal will begin a new tree when it does.
        if census is None or census.highest[-2:] != counts[-2:]:
            return False
        self._begin(agent.solving.first_solve(census, links.token))
        return True

    def _has_failed(self) -> bool:
        agent = self._agent
        outcome, number = agent.outcome, agent.solver.solve.number
        return outcome is not None and outcome.solve == number and bool(outcome.verdict.note)

    def _lead(self) -> bool:
        agent = self._agent
        outcome, solve, phase = agent.outcome, agent.solver.solve, agent.life.phase
        is_wanted = agent.news.own.wanted > solve.number
        if agent.solving.mixed is not None:
            if is_wanted:
                self._begin_next(is_afresh=solve.is_afresh)
            return agent.solving.mixed is None
        if phase is Phase.SOLVING:
            return agent.solving.ask(outcome, agent.now)
        if phase is not Phase.SETTLED or outcome is None:
            return False
        agent.agreed_at = agent.now
        if agent.solving.is_moving_holdings:
            return False
        if solve.share is not None and agent.solving.with_capacity(solve) != solve:
            is_wanted = True
        if agent.solver.is_due(is_wanted=is_wanted):
            self._begin_next(is_afresh=self._has_failed())
            return True
        return self._waits_until == math.inf and agent.solving.renew(outcome, agent.now)

    @property
    def due_at(self) -> float:
        """When the agent must act though no message has come."""
        agent = self._agent
        if not agent.life.takes_part:
            return math.inf
        if agent.sweep.parent is not None:
            return self._wishes.due_at
        commander, waits_until = agent.commander, self._waits_until
        if waits_until == math.inf and commander is not None and commander.due_at > self._taken_at:
            return commander.due_at
        return waits_until

    @property
    def _waits_until(self) -> float:
        """When the root stops waiting for inputs, if it is waiting."""
        due_at = self._wishes.due_at
        if due_at == math.inf and self._agent.commander is not None:
            due_at = self._wishes.expects_until
        return due_at if due_at > self._taken_at else math.inf

    def _begin_next(self, *, is_afresh: bool) -> None:
        agent = self._agent
        number = max(self._wishes.wanted, agent.solver.solve.number + 1)
        self._begin(agent.solving.next_solve(number, is_afresh=is_afresh))

    def _begin(self, solve: Solve) -> None:
        agent = self._agent
        if not agent.life.on(Event.NEW_SOLVE, agent.now):
            return
        self._wishes.began(solve.number, agent.now)
        is_new_run = solve.session != agent.solver.solve.session
        snapshot = self._at_its_step(self._snapshot_for(solve), solve)
        agent.moved_at, agent.rounds.changes = agent.now, snapshot.changes
        if agent.news.own.has_concluded:
            agent.news.tell(outcome=None, has_concluded=False, forecast=b"")
        agent.outlets.snapshot(snapshot)
        agent.solving.begin(solve, snapshot, agent.outlets.clock())
        agent.solving.source = agent.data if solve.capacity == agent.site else None
        if solve.capacity != agent.site:
            self.want_solve()
        if is_new_run:
            agent.sample()

    def _at_its_step(self, data: Data, solve: Solve) -> Data:
        """With `keep_apart`: the state is where the held plan will then have taken the robot."""
        agent = self._agent
        if agent.pilot is None:
            return data
        agent.data = agent.data._replace(changes=agent.data.changes + 1)
        state = {key: row.tolist() for key, row in agent.pilot.state_at(solve.step).items()}
        player = agent.pilot.started(data.player, solve.step)
        return data._replace(
            player=player, changes=agent.data.changes, values={**data.values, **state}
        )

    def _snapshot_for(self, solve: Solve) -> Data:
        """The agent's data, with the share that the root has given for this solve."""
        agent = self._agent
        data, last = agent.data, agent.solving.snapshot
        if solve.capacity != agent.site:
            # The root has yet to hear of a capacity that may have come with the latest input.
            data = data._replace(stamp=last.stamp, arrived_at=last.arrived_at)
        if solve.share is None or solve.share == tuple(data.player.share.tolist()):
            return data
        player = data.player.changed(share=np.array(solve.share))
        if solve.share != tuple(last.player.share.tolist()):
            # A recording knows an agent's data by their count of changes.
            agent.data = agent.data._replace(changes=data.changes + 1)
        values = {**data.values, "share": list(solve.share)}
        return data._replace(player=player, changes=agent.data.changes, values=values)
