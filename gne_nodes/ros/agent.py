"""The agent node. It only moves bytes and time in and out of its state machine."""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gne_nodes.names import ros_name
from gne_nodes.protocol import machine_for
from gne_nodes.protocol.brief import Brief
from gne_nodes.protocol.machine import HEARTBEAT, RESEND
from gne_nodes.recording import topics
from gne_nodes.ros import runtime
from gne_nodes.ros.diagnostics import Diagnostics
from gne_nodes.ros.parameters import Parameters


class Agent:
    def __init__(
        self,
        ros: runtime.Runtime,
        brief: Brief,
        *,
        stay: bool,
        keeps_messages: bool,
        code_folder: Path,
        warn: Callable[[str], None],
    ) -> None:
        self._node = node = ros.node(ros_name(brief.player.name), with_parameters=stay)
        self._namespace = node.get_namespace().rstrip("/")
        name, kept = brief.player.name, topics.ALL_ESTIMATES if keeps_messages else topics.ESTIMATES
        estimates = runtime.advertise(node, kept, self._namespace, name)
        action = runtime.advertise(node, topics.ACTION, self._namespace, name)
        self.recorded = [action, estimates] if keeps_messages else [action]
        self.machine = machine_for(brief.steps.algorithm)(
            brief,
            token=1 + secrets.randbits(47),
            now=time.monotonic(),
            stay=stay,
            send=estimates.publish,
            report=lambda sample: action.publish(sample.encode()),
        )
        self._subscriptions: dict[str, Any] = {}
        self._listen()
        self._diagnostics = Diagnostics(node, self.machine, warn)
        if stay:
            Parameters(node, self.machine, code_folder, self._listen)

    def _listen(self) -> None:
        """To the neighbours and nobody else. Resending takes the place of reliable delivery."""
        for name in set(self._subscriptions) - set(self.machine.peers):
            self._node.destroy_subscription(self._subscriptions.pop(name))
        for name in self.machine.peers:
            if name not in self._subscriptions:
                topic = topics.ESTIMATES.name(self._namespace, name)
                self._subscriptions[name] = runtime.listen(
                    self._node, topics.ESTIMATES, topic, self._receiver(name), runtime.LOSSY
                )

    def _receiver(self, name: str) -> Callable[[bytes], None]:
        receive, clock = self.machine.receive, time.monotonic
        return lambda raw: receive(name, raw, clock())

    def tick(self, now: float) -> None:
        self.machine.tick(now)
        self._diagnostics.tick(now)


def run(
    ros: runtime.Runtime, agents: Sequence[Agent], *, holds: bool, on_tick: Callable[[], None]
) -> float:
    """Until all are done, and say when that was.

    One that `holds` keeps its last messages on offer for a while. Any other lets its listeners
    confirm them.
    """
    done_at = None

    def tick(now: float) -> float | None:
        nonlocal done_at
        for agent in agents:
            agent.tick(now)
        on_tick()
        if all(agent.machine.is_done for agent in agents):
            done_at = done_at or now
            if not holds or now - done_at > agents[0].machine.brief.timeout:
                return None
        return HEARTBEAT if all(agent.machine.is_at_rest for agent in agents) else RESEND

    ros.spin(tick)
    on_tick()
    for agent in agents:
        agent.machine.interrupt()
    done_at = done_at or time.monotonic()
    if not holds:
        ros.deliver([each for agent in agents for each in agent.recorded], 2.0, awaits=True)
    return done_at
