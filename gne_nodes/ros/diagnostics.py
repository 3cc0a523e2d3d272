"""An agent's health, on `/diagnostics` once a second and whenever its state changes."""

from __future__ import annotations

import json
import math
import time
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from gne_nodes.fleet.live_agent import LiveAgent
from gne_nodes.names import ros_name
from gne_nodes.protocol.messages.packets import Absence
from gne_nodes.recording import topics
from gne_nodes.ros import runtime
from gne_nodes.ros.endpoints import Endpoints
from gne_nodes.status import Status

TOPIC = "/diagnostics"
_EVERY, _AT_MOST_EVERY = 0.95, 0.2
_GRACE = 2.0  # a stranger beside a healthy neighbour is not worth a warning
_REFUSAL_SHOWN = 10.0
_SHORT_FOR = 0.5  # seconds. Under a stream of inputs, commands often lag for a moment
REMOVED = "removed"


class Diagnostics:
    """Publishes one status, named `node: agent` as in REP 107, and warns of each new trouble."""

    def __init__(self, endpoints: Endpoints, agent: LiveAgent, warn: Callable[[str], None]) -> None:
        self._endpoints, self._agent, self._warn = endpoints, agent, warn
        self._node, self._machine = endpoints.node, agent.machine
        self._publisher = self._node.create_publisher(DiagnosticArray, TOPIC, 10)
        self._at, self._steps, self._status = time.monotonic(), 0, agent.machine.status
        self._warned: set[str] = set()
        self._looked_at, self._short_since = self._at, math.inf

    def close(self) -> None:
        """Take the publisher off the node."""
        runtime.take_off(self._node, self._publisher, self._node.destroy_publisher)
        self._publisher = None

    def _look_for_strays(self, now: float) -> None:
        """A neighbour that was never heard may run under another namespace or release."""
        links = self._machine.links
        unmet = [link for link in links.all.values() if not link.token and not link.complaint]
        if not unmet or now - self._looked_at < _GRACE + 10 * links.pause:
            return
        self._looked_at, home = now, self._endpoints.namespace
        names = [name for name, _ in self._node.get_topic_names_and_types()]
        for link in unmet:
            ending = topics.SWEEP.name("", link.name)
            found = [n for n in names if n.endswith(ending) and self._node.count_publishers(n)]
            if found and home + ending not in found:
                link.complaint = (
                    f"{link.name} runs under {found[0].removesuffix(ending) or '/'}, and not under "
                    f"{home or '/'}: give every robot the same --namespace"
                )

    def _warnings(self, now: float) -> dict[str, str]:
        """What an operator should know, by a key that stays while the trouble does."""
        agent, found = self._agent, self._machine.motion_troubles
        for link in self._machine.links.all.values():
            if link.complaint and (now - link.greeted_at > _GRACE or not link.is_up):
                found[link.complaint] = link.complaint
        if now - agent.refused_at < _REFUSAL_SHOWN:
            found["refusal"] = agent.input_error
        if len(senders := self._endpoints.input_senders) > 1:
            found["senders"] = (
                f"its input has {len(senders)} publishers, {' and '.join(sorted(senders)[:4])}, "
                "and follows whichever spoke last: stop all but one"
            )
        if note := self._machine.lag_note:
            found["stamps"] = note
        commander = self._machine.commander
        cause = "" if commander is None else commander.shortfall()
        self._short_since = min(self._short_since, now) if cause else math.inf
        if now - self._short_since > _SHORT_FOR:
            found["shortfall"] = f"its command falls short of its answer: {cause}"
        if commander is not None and commander.latest.number and not len(commander.latest.action):
            found["allowance"] = (
                "no point of its set fits its allowance, so its command is empty: if that lasts, "
                "bring back or remove the robots that are missing, or raise the capacity"
            )
        return found

    def tick(self, now: float) -> None:
        """Warn and publish, if that is due."""
        machine, trouble, status = self._machine, self._agent.trouble, self._machine.status
        if now - self._at < (_EVERY if status is self._status else _AT_MOST_EVERY):
            return
        self._look_for_strays(now)
        warnings = self._warnings(now) | ({trouble: trouble} if trouble else {})
        for key in warnings.keys() - self._warned:
            self._warn(f"{machine.config.player.name}: {warnings[key]}")
        # The topic keeps no history, so a message that nobody listens to is lost anyway.
        if self._publisher.get_subscription_count():
            message = DiagnosticArray(status=[self._report(list(warnings.values()), now)])
            message.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(message)
        self._at, self._steps = now, machine.solver.steps_taken
        self._status, self._warned = status, set(warnings)

    def _report(self, warnings: list[str], now: float) -> DiagnosticStatus:
        machine, status = self._machine, self._machine.status
        name, awaited = machine.config.player.name, ", ".join(machine.waiting_for())
        level, word = DiagnosticStatus.OK, status.word
        if status in (Status.WAITING, Status.DEGRADED) or awaited or warnings:
            level = DiagnosticStatus.WARN
        if self._agent.trouble or (status.is_final and status.exit_code):
            level = DiagnosticStatus.ERROR
        if machine.links.absence is Absence.REMOVED:
            level, word, awaited, warnings = DiagnosticStatus.OK, REMOVED, "", []
        words = [word, machine.note, awaited and f"no word from {awaited}", *warnings]
        values = {"state": word, "waiting_for": awaited} | self._figures(now)
        values["trouble"] = "; ".join(filter(None, [machine.note, *warnings]))
        return DiagnosticStatus(
            level=level,
            name=f"{self._node.get_fully_qualified_name().lstrip('/')}: {ros_name(name)}",
            hardware_id=name,
            message=": ".join(filter(None, words)),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )

    def _figures(self, now: float) -> dict[str, Any]:
        machine, agent, links = self._machine, self._agent, self._machine.links
        decided_at, market = machine.reporter.decided_at, machine.config.player.market
        members = machine.membership.roster.members
        is_known = members and all(entry.share_revision for entry in members)
        capacity = machine.membership.capacity.tolist() if is_known else None
        return {
            "round_rate": f"{(machine.solver.steps_taken - self._steps) / (now - self._at):.1f}",
            "iteration": machine.solver.iteration,
            "epoch": machine.sweep.notice.tree.epoch,
            "solve": machine.solver.solve.number,
            "is_root": machine.sweep.is_root,
            "resends": machine.rounds.resends + links.delivery.resends,
            "rejected": links.rejected,
            "refused_inputs": agent.refused_inputs,
            "last_refusal": agent.input_error,
            "fleet": self._endpoints.namespace or "/",
            "neighbours": json.dumps(list(links.all)),
            "members": json.dumps([entry.name for entry in members]),
            "capacity": json.dumps(machine.membership.site_capacity or capacity),
            "resources": json.dumps([market.label(row) for row in range(len(market.sense))]),
            "sense": json.dumps(market.sense),
            "held_links": ", ".join(name for name, link in links.all.items() if link.is_held(now)),
            "decision_age": "" if decided_at is None else f"{now - decided_at:.2f}",
        }
