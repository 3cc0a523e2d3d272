"""What happened to a fleet during a run, as far as its bag shows. Times are the recorder's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.protocol.messages.telemetry import Command, Decision, Sample
from gne_nodes.status import Status

_SILENCE = 3.0  # seconds. An agent that runs publishes a sample every second
_FAILURES = (Status.DIVERGED, Status.INFEASIBLE, Status.ITERATION_LIMIT, Status.STALLED)
_MOST_EVENTS = 500


class Event(NamedTuple):
    """`label` is short enough for a plot, and `text` is a sentence."""

    time: float
    label: str
    text: str


class EventLog:
    """Give it a bag's messages in order."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names, self._events = names, list[Event]()
        self._heard_at: dict[int, float] = {}
        self._lost: set[int] = set()
        self._ended: set[int] = set()
        self._failure: Status | None = None
        self._solve, self._solve_at = (0, 0), math.nan
        self._shares: dict[int, Array] = {}
        self._deciders = set(range(len(names)))
        self._capacity: Array | None = None
        self._most_members = len(names)

    def _add(self, time: float, label: str, text: str) -> None:
        if len(self._events) < _MOST_EVENTS:
            self._events.append(Event(time, label, text))

    def sample(self, agent: int, sample: Sample, time: float) -> None:
        """An agent is lost when it falls silent while others go on."""
        name = self._names[agent]
        if agent in self._lost:
            self._lost.remove(agent)
            self._add(time, f"{name} back", f"{name} came back.")
        self._heard_at[agent] = time
        has_ended = sample.state.is_final and sample.state is not Status.CONVERGED
        self._ended = self._ended | {agent} if has_ended else self._ended - {agent}
        if sample.state in _FAILURES and self._failure is not sample.state:
            self._failure = sample.state
            cause = f": {sample.note}" if sample.note else ""
            self._add(time, sample.state.word, f"A solve ended as {sample.state.word}{cause}.")
        for other, heard_at in self._heard_at.items():
            if time - heard_at > _SILENCE and other not in self._lost and not sample.state.is_final:
                self._lost.add(other)
                name, what = self._names[other], "stopped" if other in self._ended else "was lost"
                self._add(heard_at, f"{name} {what.split()[-1]}", f"{name} {what}.")

    def command(self, command: Command, time: float) -> None:
        """A robot that joined later is in no monitor's file, so only the count shows it."""
        if command.members > self._most_members:
            self._most_members = command.members
            self._add(time, "robot added", f"A robot was added, which made {command.members}.")

    def decision(self, agent: int, decision: Decision, time: float) -> None:
        """Only a whole fleet decides, so a solve's decisions show its members and its capacity."""
        solve = decision.session, decision.number
        if solve[0] != self._solve[0] or solve > self._solve:
            self._close_solve(time)
            self._solve, self._solve_at, self._shares = solve, time, {}
            self._failure = None
        if solve == self._solve:
            self._shares[agent] = decision.share

    def _close_solve(self, now: float) -> None:
        members, time = set(self._shares), self._solve_at
        # Soon after a solve, a decision that is missing may only be late.
        if not members or (self._deciders - members and now - time < _SILENCE):
            return
        if self._capacity is None and members != self._deciders:
            return
        for changed, word in (
            (self._deciders - members, "removed"),
            (members - self._deciders, "added"),
        ):
            for name in (self._names[agent] for agent in sorted(changed)):
                self._add(time, f"{name} {word}", f"{name} was {word}.")
        before, self._deciders = self._capacity, members
        self._capacity = np.sum(list(self._shares.values()), 0)
        is_whole = self._most_members == len(self._names)
        if is_whole and before is not None and not np.allclose(before, self._capacity, atol=0):
            row = int(np.argmax(np.abs(before - self._capacity)))
            which = f" of resource {row + 1}" if len(before) > 1 else ""
            text = f"The capacity{which} went from {before[row]:.6g} to {self._capacity[row]:.6g}."
            self._add(time, f"capacity {self._capacity[row]:.4g}", text)

    def finish(self, time: float) -> list[Event]:
        """All events, in order of time."""
        self._close_solve(time)
        return sorted(self._events)
