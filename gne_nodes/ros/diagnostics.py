"""An agent's health, on `/diagnostics` once a second and whenever its state changes."""

from __future__ import annotations

import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from gne_nodes.fleet.live_agent import LiveAgent
from gne_nodes.recording import topics
from gne_nodes.ros.endpoints import Endpoints
from gne_nodes.status import Status

_EVERY, _AT_MOST_EVERY = 0.95, 0.2
_GRACE = 2.0  # a stranger beside a healthy neighbour is not worth a warning
_REFUSAL_SHOWN = 10.0


class Diagnostics:
    def __init__(self, endpoints: Endpoints, robot: LiveAgent, warn: Callable[[str], None]) -> None:
        self._endpoints, self._robot, self._warn = endpoints, robot, warn
        self._node, self._machine = endpoints.node, robot.machine
        self._publisher = self._node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._at, self._steps, self._status = time.monotonic(), 0, robot.machine.status
        self._warned: set[str] = set()
        self._looked_at = self._at

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)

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

    def tick(self, now: float) -> None:
        machine, robot, status = self._machine, self._robot, self._machine.status
        if now - self._at < (_EVERY if status is self._status else _AT_MOST_EVERY):
            return
        self._look_for_strays(now)
        links, awaited = machine.links, ", ".join(machine.waiting_for())
        remarks = [k.complaint for k in links.all.values() if now - k.greeted_at > _GRACE]
        refusal = robot.input_error * (now - robot.refused_at < _REFUSAL_SHOWN)
        # A refusal may quote each bad value, so only the first of a run of them is printed.
        troubles = {*remarks, robot.trouble, "refusal" * bool(refusal)} - {""}
        for trouble in troubles - self._warned:
            self._warn(
                f"{machine.config.player.name}: {refusal if trouble == 'refusal' else trouble}"
            )
        level, cause = DiagnosticStatus.OK, machine.note
        if status in (Status.WAITING, Status.DEGRADED) or awaited or refusal:
            level = DiagnosticStatus.WARN
        if robot.trouble or (status.is_final and status.exit_code):
            level = DiagnosticStatus.ERROR
        words = [status.word, cause, awaited and f"no word from {awaited}", *remarks]
        values = {
            "state": status.word,
            "waiting_for": awaited,
            "round_rate": f"{(machine.solver.steps_taken - self._steps) / (now - self._at):.1f}",
            "iteration": machine.solver.iteration,
            "epoch": machine.sweep.notice.tree.epoch,
            "solve": machine.solver.solve.number,
            "is_root": machine.sweep.is_root,
            "resends": machine.rounds.resends + links.resends,
            "rejected": links.rejected,
            "refused_inputs": robot.refused_inputs,
            "last_refusal": robot.input_error,
        }
        self._at, self._steps = now, machine.solver.steps_taken
        self._status, self._warned = status, troubles
        report = DiagnosticStatus(
            level=level,
            name=self._node.get_fully_qualified_name(),
            hardware_id=machine.config.player.name,
            message=": ".join(filter(None, [*words, robot.trouble, refusal])),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[report])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
