"""How a solve ends at one agent: which outcome counts, and what it publishes."""

from __future__ import annotations

from contextlib import suppress

from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.errors import SolverError
from gne_nodes.game.game import Game
from gne_nodes.protocol.commander import Followed
from gne_nodes.protocol.drivers.base import Ending
from gne_nodes.protocol.drivers.recovery import best_response
from gne_nodes.protocol.lifecycle import Event, Phase
from gne_nodes.protocol.messages.documents import Outcome, Solve
from gne_nodes.protocol.reporter import Judged
from gne_nodes.protocol.state import AgentState
from gne_nodes.protocol.tree.waiting import ExitWait, stall_note
from gne_nodes.status import Status


class Endings:
    """Turns an outcome into a decision, a command and a last sample."""

    def __init__(self, agent: AgentState) -> None:
        self._agent = agent
        self.exit_wait: ExitWait | None = None
        """Set while an agent that leaves waits for its neighbours to know."""

    def watch_for_stall(self) -> None:
        """An agent that does not stay gives up when it has waited too long."""
        agent = self._agent
        needs_all = agent.is_lockstep or agent.life.phase is Phase.JOINING
        is_gathering = needs_all and (agent.is_lockstep or not agent.sweep.has_counted)
        missing, now = agent.solver.solve.missing, agent.now
        needed = [link for link in agent.links.all.values() if is_gathering or link.name in missing]
        name, timeout = agent.config.player.name, agent.config.timeout
        if note := stall_note(name, needed, now - agent.moved_at, timeout, now):
            self.give_up(Status.STALLED, note)

    def is_about_this_solve(self, outcome: Outcome) -> bool:
        """Whether the outcome is of the solve under way."""
        agent = self._agent
        is_same = (outcome.epoch, outcome.solve) == (agent.tree.epoch, agent.solver.solve.number)
        return is_same and agent.life.phase is Phase.SOLVING

    def offer(self, outcome: Outcome, *, at_once: bool = False) -> None:
        """Pass an outcome on, and let it take effect when the solver has come so far."""
        agent = self._agent
        is_early = outcome.sweep and not agent.solver.has_reached(outcome.iteration)
        if is_early and self.is_about_this_solve(outcome) and not at_once:
            agent.news.tell(outcome=outcome)
        else:
            self._conclude(outcome)

    def conclude_if_due(self) -> None:
        """End the solve, once the solver has reached its outcome."""
        agent = self._agent
        pending, ending = agent.news.own.outcome, agent.solver.ending
        if agent.life.phase is not Phase.SOLVING:
            return
        if pending is not None and agent.solver.has_reached(pending.iteration):
            self._conclude(pending)
        elif ending is not None:
            self._conclude(agent.solving.outcome_of(ending))

    def own_outcome(self, status: Status, note: str) -> Outcome:
        """An outcome that no sweep has judged."""
        agent = self._agent
        solver = agent.solver
        return agent.solving.outcome_of(
            Ending(Verdict(status, note), solver.iteration, solver.rounds)
        )

    def give_up(self, status: Status, note: str) -> None:
        """End the solve for the whole fleet."""
        self._conclude(self.own_outcome(status, note))

    def _conclude(self, outcome: Outcome) -> None:
        agent = self._agent
        judged, solver, now = agent.solving.judged_in(outcome), agent.solver, agent.now
        if missed_the_end := judged is None and outcome.status is Status.CONVERGED:
            judged = self._recovered(outcome)
            if judged is None:
                note = f"{agent.config.player.name} restarted as the fleet finished: run it again"
                outcome = self.own_outcome(Status.STALLED, note)
        stays = agent.stays or outcome.status is Status.DEGRADED or not outcome.is_current
        if not agent.life.on(Event.OUTCOME if stays else Event.LAST_OUTCOME, now):
            return
        agent.outcome, agent.moved_at = outcome, now
        agent.news.tell(outcome=outcome, has_concluded=True, is_leaving=not stays)
        agent.wishes.ended(now)
        self.exit_wait = None
        if not stays:
            self.exit_wait = ExitWait(
                agent.links, outcome, agent.config.timeout, now, missed_the_end=missed_the_end
            )
        solver.conclude(judged and judged.candidate, outcome.iteration, outcome.rounds)
        has_answer = (
            outcome.status in (Status.CONVERGED, Status.DEGRADED) and not outcome.verdict.note
        )
        if agent.pilot is not None and judged is not None and has_answer:
            agent.flush()
            is_timely = judged.solve.number == solver.solve.number and agent.has_time
            if is_timely and (plan := agent.pilot.take()):
                agent.publish_plan(plan, judged)
        if judged is not None and outcome.status is Status.CONVERGED:
            if outcome.is_current:
                agent.lease.confirm()
            agent.flush()
            agent.reporter.decide(judged, now)
        if judged is not None and has_answer and agent.commander is not None:
            solve, action = judged.solve, judged.candidate.action[0]
            followed = Followed(
                judged.game, action, solve.number, solve.fleet_size, judged.data.stamp, judged.taken
            )
            agent.commander.follow(followed, judged.proposal.multiplier, now)
        agent.sample_answer(judged, outcome)

    def _recovered(self, outcome: Outcome) -> Judged | None:
        agent = self._agent
        if outcome.proposal is not None and not agent.data.changes:
            game = Game([agent.data.player], outcome.fleet_size)
            with suppress(SolverError):
                if found := best_response(game, outcome.proposal):
                    return Judged(Solve(outcome.solve), agent.data, game, found, outcome.proposal)
        return None
