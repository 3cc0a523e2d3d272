"""Runs the agents of one process, each on a node of its own."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any

from gne_nodes.names import ros_name
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.lifecycle import Phase
from gne_nodes.recording import topics
from gne_nodes.ros.agent import NodeAgent
from gne_nodes.ros.runtime import Runtime


def node_for(ros: Runtime, config: AgentConfig, *, stays: bool) -> Any:
    return ros.node(ros_name(config.player.name), with_services=stays, reads_parameters=True)


def run(
    ros: Runtime,
    agents: Sequence[NodeAgent],
    *,
    holds: bool,
    on_tick: Callable[[], None],
    has_new_address: Callable[[float], bool] = lambda now: False,
) -> float:
    """Until all have gone, and say when that was.

    One that `holds` keeps its last messages on offer for a while. Any other lets its listeners
    confirm them.
    """
    gone_at, must_reopen = None, True

    def tick(now: float) -> float | None:
        nonlocal gone_at, must_reopen
        period = min(agent.tick(now) for agent in agents)
        on_tick()
        if all(agent.machine.life.phase is Phase.GONE for agent in agents):
            gone_at = gone_at or now
            return period if holds and now - gone_at < agents[0].machine.config.timeout else None
        must_reopen = has_new_address(now)
        return None if must_reopen else period

    while must_reopen:
        must_reopen = False
        ros.spin(tick)
        if must_reopen:
            # DDS reads the host's addresses only as a context starts.
            ros.close()
            ros.open()
            for agent in agents:
                agent.move_to(node_for(ros, agent.machine.config, stays=agent.machine.stays))
    on_tick()
    gone_at = gone_at or time.monotonic()
    for agent in agents:
        agent.stop()
    if not holds and not agents[0].machine.links.refused_by:
        kept = [topics.ACTION, *[topics.ESTIMATES] * agents[0].machine.rounds.records]
        ros.deliver([a.endpoints.publishers[t][0] for a in agents for t in kept], 2.0, awaits=True)
    return gone_at
