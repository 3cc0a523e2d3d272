"""Runs the agents of one process, each on a node of its own."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from operator import attrgetter

from gne_nodes.protocol.lifecycle import Phase
from gne_nodes.recording import topics
from gne_nodes.ros.agent import NodeAgent
from gne_nodes.ros.runtime import Runtime

_TOGETHER = 0.0005  # seconds by which a tick may come early, to spare the process a waking
_wakes_at = attrgetter("machine.wakes_at")


def until_next_tick(agents: Sequence[NodeAgent], now: float) -> float:
    """The seconds until one of these agents is due."""
    return min(map(_wakes_at, agents), default=now) - now


def run(
    ros: Runtime, agents: Sequence[NodeAgent], *, holds: bool, on_tick: Callable[[], None]
) -> float:
    """Until all have gone, and say when that was.

    One that `holds` keeps its last messages on offer for a while. Any other lets its listeners
    confirm them.
    """
    gone_at = None

    def tick(now: float) -> float | None:
        nonlocal gone_at
        for agent in agents:
            if agent.machine.wakes_at <= now + _TOGETHER:
                agent.tick(now)
        period = until_next_tick(agents, now)
        on_tick()
        if all(agent.machine.life.phase is Phase.GONE for agent in agents):
            gone_at = gone_at or now
            return period if holds and now - gone_at < agents[0].machine.config.timeout else None
        return period

    ros.spin(tick)
    on_tick()
    gone_at = gone_at or time.monotonic()
    for agent in agents:
        agent.stop()
    if not holds and not agents[0].machine.links.refused_by:
        kept = [topics.ACTION]
        if agents[0].machine.rounds.records:
            kept.append(topics.ESTIMATES)
        ros.deliver([a.endpoints.publishers[t][0] for a in agents for t in kept], 2.0, awaits=True)
    return gone_at
