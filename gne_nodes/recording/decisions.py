"""Puts the agents' decisions together, by the equilibrium that they are parts of."""

from __future__ import annotations

from gne_nodes.protocol.messages.telemetry import Decision


class DecisionGatherer:
    """Beyond `most_pending` equilibria that lack a part, the oldest is dropped."""

    def __init__(self, run: int, count: int, most_pending: int) -> None:
        self._run, self._count, self._most_pending = run, count, most_pending
        self._pending: dict[tuple[int, int], dict[int, Decision]] = {}

    def add(self, agent: int, decision: Decision) -> dict[int, Decision] | None:
        """Every agent's part, when this one completes them."""
        if decision.run != self._run:
            return None
        key = decision.session, decision.number
        self._pending.setdefault(key, {})[agent] = decision
        if len(self._pending[key]) == self._count:
            return self._pending.pop(key)
        if len(self._pending) > self._most_pending:
            del self._pending[next(iter(self._pending))]
        return None
