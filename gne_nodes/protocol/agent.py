"""One agent's wiring: each event goes to its part, and then the agent takes its turns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from gne_nodes.errors import SolverError
from gne_nodes.game.blocks import Array
from gne_nodes.protocol.endings import Endings
from gne_nodes.protocol.lifecycle import Event, Phase
from gne_nodes.protocol.messages import packets, round_message
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.packets import Slot
from gne_nodes.protocol.reporter import Data
from gne_nodes.protocol.roster import Roster
from gne_nodes.protocol.state import IDLE, AgentState
from gne_nodes.protocol.transport.link import Link
from gne_nodes.protocol.transport.links import REST_TICK, TICK
from gne_nodes.protocol.tree.news import news_from
from gne_nodes.protocol.turns import Turns
from gne_nodes.status import Status

DISCOVERY = 4.5
"""Seconds from its start within which an agent is found by those who listen to it."""
GATHERING = DISCOVERY + 0.5
"""Seconds from its start that an agent waits for all its links, where it can go on with fewer."""
_SHORTEST_TICK = 0.001
_MOST_TURNS = 30  # only an agent with no neighbour gets so far


class StateMachine(AgentState):
    """Give it each neighbour's bytes, and call `tick` as often as that asks.

    `now` is any clock of this robot's that never steps back.
    """

    def __init__(self, *parts: Any, gathering: float = GATHERING, **options: Any) -> None:
        """All but `gathering` is for `AgentState`."""
        super().__init__(*parts, **options)
        self._endings = Endings(self)
        self._turns = Turns(self, self._endings, gathering)
        self._steps_seen, self._period, self._ticked_at = 0, TICK, -math.inf
        self.wakes_at = self.now + TICK
        """When the next tick is due."""
        # Rounds keep a host busy, so their agents acknowledge and resend in few ticks.
        self._shortest = TICK if self.config.method.traits.has_rounds else _SHORTEST_TICK

    def receive_round(self, neighbour: str, raw: bytes, now: float) -> None:
        """Take a neighbour's message on `estimates`."""
        link, solver, self.now = self.links.all.get(neighbour), self.solver, now
        if link is None or not self._take_round(link, raw) or not solver.is_running:
            return
        try:
            solver.work(now)
        except SolverError as error:
            self._endings.give_up(Status.DIVERGED, str(error))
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
        """Take a neighbour's message on `sweep`, or on the topic of its link."""
        link, self.now = self.links.named.get(neighbour), now
        if link is None or self.life.phase is Phase.GONE:
            return
        if packets.is_short(raw):
            if self.links.receive_short(link, raw, now):
                self._take_turns()
                self._publish()
                return
        elif (new := self.links.receive(link, raw, now)) is not None:
            if Slot.ROUND in new:
                self._take_round(link, link.documents[Slot.ROUND])
            self._update()
            return
        self.links.flush(now)
        self._move_tick()

    def has_chores(self, now: float) -> bool:
        """Whether a tick now has more to do than to acknowledge and to resend."""
        is_due = now - self._ticked_at >= self._period / 2 or now >= self.wishes.due_at
        return is_due or self.sweep.is_root or self.config.method.traits.has_rounds

    def tick(self, now: float) -> float:
        """Do what is due. Gives the seconds until the next tick."""
        self.now = now
        if self.life.phase is Phase.GONE:
            if not self.links.refused_by:
                self.repeat_sample()
            self.wakes_at = now + REST_TICK
            return REST_TICK
        if not self.has_chores(now):
            self.flush(on_tick=True)
            return self._sleep()
        self.links.tick(now, late=now - self.wakes_at)
        self._ticked_at = now
        if self.is_lockstep:
            self.news.name_the_silent(self.sweep, now)
        if self.solver.steps_taken != self._steps_seen:
            self._steps_seen, self.moved_at = self.solver.steps_taken, now
        # Someone's slow cost is progress too.
        self.moved_at = max(self.moved_at, self.links.busy_at)
        if self._endings.exit_wait is not None:
            if self._endings.exit_wait.is_over(now):
                self.life.on(Event.NEIGHBOURS_KNOW, now)
        elif not self.stays:
            self._endings.watch_for_stall()
        self._update(on_tick=True)
        if self.commander is not None and self._has_standing_answer():
            self.commander.repeat(now)
        if self._are_rounds_needed():
            self.rounds.resend(now)
        return self._sleep()

    @property
    def _due_at(self) -> float:
        """When the chores, a reply, a resending or a sweep are next due."""
        return min(self._ticked_at + self._period, self.links.exchange.due_at, self._turns.due_at)

    def _sleep(self) -> float:
        """After a tick: plan the next, and give the seconds until then."""
        self.wakes_at = max(self._due_at, self.now + self._shortest)
        return self.wakes_at - self.now

    def _move_tick(self) -> None:
        """Bring the next tick forward, or put it off if what it was planned for has come."""
        wakes_at = max(self._due_at, min(self.wakes_at, self.now + self._shortest))
        if wakes_at != self.wakes_at:
            self.wakes_at = wakes_at
            self.outlets.wake(max(wakes_at - self.now, 0.0))

    def _has_standing_answer(self) -> bool:
        if self.status is Status.DEGRADED:
            return self.life.phase is Phase.SETTLED and not self.note
        return self.status is Status.CONVERGED

    def _chores_period(self) -> float:
        """Seconds from one round of chores to the next."""
        # Sweeps go on by their messages. Rounds have time-outs, and a lone agent has only ticks.
        if self.config.method.traits.has_rounds or not self.links.up:
            is_moving = self.life.phase is Phase.SOLVING and self.now - self.moved_at < IDLE
            resends = self._are_rounds_needed() and not self.news.own.silent
            if is_moving or resends or self.status is Status.SOLVING:
                return TICK
        leads_plans = self.pilot is not None and self.sweep.is_root
        is_leaving = self._endings.exit_wait is not None
        return TICK if self.links.is_probing or leads_plans or is_leaving else REST_TICK

    def _are_rounds_needed(self) -> bool:
        """Under lock-step, a neighbour may still lack this agent's last round after the end."""
        if self.is_lockstep and self.life.phase in (Phase.SETTLED, Phase.LEAVING):
            return not all(news_from(link).has_concluded for link in self.links.up)
        return self.life.phase is Phase.SOLVING

    def change(self, data: Data, roster: Roster, now: float) -> None:
        """The solve under way keeps its snapshot. The next takes the latest data."""
        if self.commander is not None:
            self.commander.remember_share(self.data.player.share)
        self.data, self.now = data, now
        self.membership.adopt(roster)
        self._turns.want_solve()
        self._update()

    def measure(self, state: Mapping[str, Array], at: float, now: float) -> None:
        """With `keep_apart`: where the robot was measured to be, at that time on its clock."""
        assert self.pilot is not None
        self.now = now
        if (stop := self.pilot.measure(state, at)) is not None:
            self.publish_plan(stop)

    def set_neighbours(self, neighbours: dict[str, float], now: float) -> None:
        """Change the links. A new tree is built from the next `change` on."""
        self.links.set_neighbours(neighbours, now)
        self.sweep.begin_epoch()

    def restore(self, now: float) -> None:
        """Take part again, after the loss of saved changes has been made good."""
        self.links.marks.accept_loss()
        self._turns.return_if_free(now)

    def set_inputs_stopped(self, have_stopped: bool, now: float) -> None:
        """An agent whose inputs have stopped stays out of the fleet."""
        self.now = now
        self.links.set_inputs_stopped(have_stopped)
        self._turns.return_if_free(now)
        self._update()

    def stop(self, status: Status = Status.INTERRUPTED, note: str = "interrupted") -> None:
        """The neighbours are not told: to them, this robot may yet come back."""
        if self.life.allows(Event.LAST_OUTCOME):
            self.outcome = self._endings.own_outcome(status, note)
        self.life.on(Event.STOPPED, self.now)
        self.solver.is_running = False
        # A twin must not speak in the name of the robot that runs.
        if not self.links.refused_by:
            self.repeat_sample()

    def _update(self, *, on_tick: bool = False) -> None:
        links, name = self.links, self.config.player.name
        if links.refused_by:
            note = f"another process already runs as {name}, says its neighbour {links.refused_by}"
            self.stop(Status.STALLED, f"{note}, so this one leaves: run each robot's file once")
            return
        self._turns.follow_roster()
        if links.absence and self.life.phase is not Phase.EXCLUDED:
            self.life.on(Event.MUST_STAY_OUT, self.now)
            self.solving.abandon()
        self._take_turns()
        # An agent that is leaving joins no more trees, so it could not learn which links they need.
        is_leaving = self.life.phase is Phase.LEAVING
        links.release(links.all if is_leaving else self.solver.solve.missing, self.now)
        self._period = self._chores_period()
        self._publish(on_tick=on_tick)

    def _take_turns(self) -> None:
        for _ in range(_MOST_TURNS):
            try:
                if not (self.life.takes_part and self._turns.take()):
                    break
            except MalformedError:
                self.links.rejected += 1
                self.sweep.begin_epoch()
                break
            except SolverError as error:
                self._endings.give_up(Status.DIVERGED, str(error))
        self.solver.needs_attention = False

    def _publish(self, *, on_tick: bool = False) -> None:
        self.flush(on_tick=on_tick)
        self.repeat_sample()
        if not on_tick:
            self._move_tick()
