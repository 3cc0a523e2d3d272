"""Listens to a running fleet, and tells how each robot stands."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from gne_nodes.game.market import SIGNS
from gne_nodes.names import ros_name
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.telemetry import Command, Sample
from gne_nodes.recording import topics
from gne_nodes.recording.result import plain
from gne_nodes.ros import diagnostics, runtime
from gne_nodes.ros.parameters import TWO_FLEETS

SILENT = "silent"
_SILENCE = 3.0
_MARGIN = 1e-9
_MISSING_ADVICE = "bring back {}, or take it out with 'gne remove'"
_SILENT_ADVICE = (
    "no word from it: check that it runs, and its --namespace, --discovery and ROS_DOMAIN_ID"
)


@dataclass
class _Heard:
    """The latest from one agent."""

    name: str
    at: float = 0.0
    health: dict[str, str] = field(default_factory=dict)
    health_at: float = 0.0
    is_ok: bool = True
    sample: Sample | None = None
    command: Command | None = None
    runs: dict[int, float] = field(default_factory=dict)

    def listed(self, key: str) -> list[Any]:
        """A list in its diagnostics."""
        with suppress(ValueError, TypeError):
            return list(json.loads(self.health.get(key, "[]")))
        return []

    def is_member(self, now: float) -> bool:
        """Whether it is heard, and has not been removed."""
        is_heard = bool(self.health) and now - self.at < _SILENCE
        return is_heard and self.health["state"] != diagnostics.REMOVED


class Watcher:
    """A robot is expected if it was named at the start, or if one that is heard names it."""

    def __init__(self, ros: runtime.Runtime, expected: Iterable[str]) -> None:
        self._namespace, self._node = ros.namespace, ros.node(f"_operator_{os.getpid()}")
        self._agents: dict[str, _Heard] = {}
        self._given = list(expected)
        self._node.create_subscription(DiagnosticArray, diagnostics.TOPIC, self._on_health, 200)

    def _agent(self, name: str) -> _Heard:
        if ros_name(name) not in self._agents:
            self._agents[ros_name(name)] = heard = _Heard(name)
            for topic, take in ((topics.ACTION, _take_sample), (topics.COMMAND, _take_command)):
                source, latest = topic.name(self._namespace, name), runtime.qos(topics.COMMAND)
                runtime.listen(self._node, topic, source, partial(take, heard), latest)
        return self._agents[ros_name(name)]

    def _on_health(self, message: Any) -> None:
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            if values.get("fleet") == (self._namespace or "/") and "state" in values:
                heard = self._agent(status.hardware_id)
                heard.name, heard.health = status.hardware_id, values
                heard.is_ok = status.level == DiagnosticStatus.OK
                heard.at = heard.health_at = time.monotonic()

    def _expected(self, now: float) -> list[_Heard]:
        names = list(self._given)
        for heard in list(self._agents.values()):
            if heard.health and now - heard.at < _SILENCE:
                names.append(heard.name)
            if heard.is_member(now):
                names += map(str, [*heard.listed("neighbours"), *heard.listed("members")])
        # With nobody left to name them, those that were heard before are still expected.
        names = names or [heard.name for heard in self._agents.values()]
        return list({ros_name(name): self._agent(name) for name in names}.values())

    def is_complete(self, now: float) -> bool:
        """Whether all that are expected have told their health and their action."""
        expected = self._expected(now)
        # A removed robot may be the first to be found, and it names no members.
        has_member = any(heard.is_member(now) for heard in expected)
        return has_member and all(heard.health and heard.sample for heard in expected)

    def rows(self, now: float) -> dict[str, dict[str, Any]]:
        """By name, as `gne status --json` prints them."""
        return {heard.name: self._row(heard, now) for heard in self._expected(now)}

    def limits(self, now: float) -> dict[str, Any]:
        """The strictest capacity that a member knows, and the sum of the allowances that were seen.
        `over` names the resources of which too much is allowed."""
        expected = self._expected(now)
        members = [heard for heard in expected if heard.is_member(now)]
        resources = members[0].listed("resources") if members else []
        signs = np.array(
            [SIGNS.get(word, 1) for word in members[0].listed("sense")] if members else []
        )
        known = [c for heard in members if len(c := heard.listed("capacity")) == len(signs) > 0]
        commands = [heard.command for heard in expected if heard.command is not None]
        allowances = [each.allowance for each in commands if len(each.allowance) == len(signs)]
        capacity = np.where(signs < 0, np.max(known, 0), np.min(known, 0)) if known else None
        allowed, over = np.sum(allowances, 0) if allowances else None, []
        if capacity is not None and allowed is not None:
            is_over = signs * allowed > np.maximum(signs * capacity, 0) * (1 + _MARGIN)
            over = [resources[row] for row in np.flatnonzero(is_over)]
        return {
            "resources": resources,
            "capacity": None if capacity is None else plain(capacity),
            "allowed": None if allowed is None else plain(allowed),
            "over": over,
        }

    def _row(self, heard: _Heard, now: float) -> dict[str, Any]:
        row: dict[str, Any] = dict.fromkeys(("decision_age", "use", "allowance"))
        row |= {"state": SILENT, "ok": False, "waiting_for": [], "trouble": _SILENT_ADVICE}
        if now - heard.at > _SILENCE:
            return row
        health, awaited = heard.health, heard.health.get("waiting_for", "")
        troubles = [health.get("trouble", ""), awaited and _MISSING_ADVICE.format(awaited)]
        is_one_fleet = sum(now - at < _SILENCE for at in heard.runs.values()) <= 1
        if not is_one_fleet:
            troubles.append(TWO_FLEETS.format(self._namespace or "/"))
        # Inside a slow cost, an agent sends samples and no diagnostics.
        is_busy = heard.sample is not None and now - heard.health_at > _SILENCE
        row |= {
            "state": heard.sample.state.word if heard.sample and is_busy else health["state"],
            "ok": heard.is_ok and is_one_fleet,
            "waiting_for": awaited.split(", ") if awaited else [],
            "trouble": "; ".join(filter(None, troubles)),
        }
        with suppress(ValueError):
            age = float(health.get("decision_age", "")) + now - heard.health_at
            row["decision_age"] = round(age, 2)
        for message in (heard.sample, heard.command):
            if message is not None and len(message.use):
                row["use"] = plain(message.use)
        if heard.command is not None:
            row["allowance"] = plain(heard.command.allowance)
        return row


def _take_sample(heard: _Heard, raw: bytes) -> None:
    with suppress(MalformedError):
        heard.sample = Sample.decode(raw)
        heard.at = heard.runs[heard.sample.run] = time.monotonic()


def _take_command(heard: _Heard, raw: bytes) -> None:
    with suppress(MalformedError):
        heard.command = Command.decode(raw)
