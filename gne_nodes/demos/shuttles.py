"""Simulated shuttles under receding-horizon control, for the scenario `shuttles`.

Each runs on a round track of its own. Its action is ten forces and then the ten speeds that they
lead to. Every step it gives its agent its measured speed and the speed that it wants, and applies
the first force of the fleet's latest decision.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.duration import Duration

from gne_nodes.demos.bases import pose_message
from gne_nodes.errors import InputError
from gne_nodes.game.blocks import Array
from gne_nodes.game.costs import QuadraticCost
from gne_nodes.game.player import Player
from gne_nodes.names import ros_name
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages import cdr
from gne_nodes.protocol.messages.telemetry import Decision
from gne_nodes.recording import topics
from gne_nodes.recording.decisions import DecisionGatherer
from gne_nodes.ros import runtime

STEP = 0.1
EXTRA_DRAG = 1.2  # the real shuttles are slower than their models, so feedback has work to do
_CYCLE, _CRUISE, _CRAWL = 12.0, 2.0, 0.4


def check(players: Sequence[Player]) -> None:
    for player in players:
        rows = player.set.E
        fits = rows is not None and len(rows) > 1 and rows.shape[1] == 2 * len(rows)
        if not fits or not isinstance(player.cost, QuadraticCost):
            raise InputError(
                "--robots shuttles needs forces and speeds, as in the scenario 'shuttles'"
            )


class Shuttle:
    def __init__(self, node: Any, namespace: str, index: int, player: Player) -> None:
        rows, cost = player.set.E, player.cost
        assert rows is not None and isinstance(cost, QuadraticCost)
        self._horizon = horizon = len(rows)
        self._gain, self._kept = -np.asarray(rows)[[0, 1], [0, horizon]]
        self._weights, self._top = cost.Q.diagonal()[horizon:], player.set.upper[horizon]
        self._radius, self._phase = 2.0 + 0.5 * index, 1.7 * index
        self._speed = self._distance = 0.0
        self._input = runtime.advertise(node, topics.INPUT, namespace, player.name)
        self._pose = node.create_publisher(PoseStamped, f"{ros_name(player.name)}/pose", 10)

    def move(self, force: float, stamp: Any) -> None:
        drag = EXTRA_DRAG * (1 - self._kept)
        self._speed = (1 - drag) * self._speed + self._gain * force
        self._distance += STEP * self._speed
        angle = self._distance / self._radius
        x, y = self._radius * math.cos(angle), self._radius * math.sin(angle)
        self._pose.publish(pose_message(x, y, angle + math.pi / 2, stamp))

    def report(self, step: int) -> None:
        """It hurries for two thirds of each cycle, and crawls through a station for the rest."""
        times = self._phase + STEP * (step + 1 + np.arange(self._horizon))
        wanted = np.where(times % _CYCLE < 2 * _CYCLE / 3, _CRUISE, _CRAWL)
        start = np.zeros(self._horizon)
        start[0] = self._kept * min(self._speed, self._top)
        linear = np.concatenate([np.zeros(self._horizon), -self._weights * wanted])
        self._input.publish(cdr.pack_parts({"set.e": start, "cost.q": linear, "stamp": step}))


class Shuttles:
    def __init__(self, ros: runtime.Runtime, configs: Sequence[AgentConfig]) -> None:
        check([config.player for config in configs])
        node = ros.node("robots")
        self._shuttles = [Shuttle(node, ros.namespace, i, c.player) for i, c in enumerate(configs)]
        self._gatherer = DecisionGatherer(configs[0].run, len(configs), most_pending=20)
        self._plans: Array = np.zeros((len(configs), 0))
        self._used = 0
        self._step, self._began = 0, node.get_clock().now()
        for index, config in enumerate(configs):
            name = topics.DECISION.name(ros.namespace, config.player.name)
            runtime.listen(node, topics.DECISION, name, partial(self._on_decision, index))

    def _on_decision(self, index: int, raw: bytes) -> None:
        """Only decisions with one number keep the limit together, so all switch at once."""
        with suppress(cdr.MalformedError):
            decision = Decision.decode(raw)
            if parts := self._gatherer.add(index, decision):
                actions = np.array([parts[each].action for each in range(len(parts))])
                self._plans, self._used = actions[:, : actions.shape[1] // 2], 0
                self._gatherer.drop_up_to(decision.number)

    def tick(self, now: float) -> float:
        """With no new decision the shuttles run out the last plan, and then they coast."""
        self._step += 1
        stamp = (self._began + Duration(seconds=STEP * self._step)).to_msg()
        for shuttle, plan in zip(self._shuttles, self._plans, strict=True):
            shuttle.move(float(plan[self._used]) if self._used < len(plan) else 0.0, stamp)
            shuttle.report(self._step)
        self._used += 1
        return STEP

    def halt(self) -> None:
        self._plans = self._plans[:, :0]
