"""An agent's health, on `/diagnostics` once a second and whenever its state changes."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from gne_nodes.protocol.machine import Machine
from gne_nodes.status import Status

_EVERY = 1.0
_FOREIGN_AFTER = 2.0  # a stranger beside a healthy neighbour is not worth a warning


class Diagnostics:
    def __init__(self, node: Any, machine: Machine, warn: Callable[[str], None]) -> None:
        self._node, self._machine, self._warn = node, machine, warn
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._at, self._steps, self._status = time.monotonic(), 0, machine.status
        self._complaints: list[str] = []

    def tick(self, now: float) -> None:
        machine, status = self._machine, self._machine.status
        if now - self._at < _EVERY and status is self._status:
            return
        complaints = [
            p.complaint
            for p in machine.peers.values()
            if p.complaint and now - p.heard_at > _FOREIGN_AFTER
        ]
        for complaint in set(complaints) - set(self._complaints):
            self._warn(f"{machine.player.name}: {complaint}")
        awaited = ", ".join(machine.waiting_for())
        values = {
            "state": status.word,
            "waiting_for": awaited,
            "round_rate": f"{(machine.steps_taken - self._steps) / max(now - self._at, 1e-3):.1f}",
            "iteration": machine.iteration,
            "epoch": machine.epoch,
            "resends": machine.resends,
            "rejected": machine.rejected,
        }
        self._at = now
        self._steps = machine.steps_taken
        self._status = status
        self._complaints = complaints

        level, remarks = DiagnosticStatus.OK, [status.word]
        if status in (Status.WAITING, Status.DEGRADED):
            level = DiagnosticStatus.WARN
            remarks = [status.word, f"no word from {awaited}" if awaited else ""]
        elif machine.ending is not None and status.exit_code:
            level, remarks = DiagnosticStatus.ERROR, [status.word, machine.ending.note]
        report = DiagnosticStatus(
            level=level,
            name=self._node.get_fully_qualified_name(),
            hardware_id=machine.player.name,
            message=": ".join(filter(None, [*remarks, *complaints])),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[report])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
