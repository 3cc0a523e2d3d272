"""Run one robot's agent node from its file."""

from __future__ import annotations

import argparse
import os
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gne_nodes.cli import console, options
from gne_nodes.errors import InputError
from gne_nodes.launching.addresses import AddressWatch, start_again
from gne_nodes.launching.discovery import Discovery
from gne_nodes.names import ros_name
from gne_nodes.protocol.lifecycle import Event
from gne_nodes.status import Status

if TYPE_CHECKING:
    from gne_nodes.protocol.agent import StateMachine
    from gne_nodes.ros.agent import NodeAgent

_CALM = 2.0  # seconds between two lines about a fleet that keeps solving anew


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne agent`."""
    parser.add_argument(
        "file", nargs="+", type=Path, metavar="FILE", help="the robot's file from 'gne split'"
    )
    options.add_stay(parser)
    options.add_state_dir(parser)
    options.add_timeout(parser)
    options.add_record(parser)
    options.add_ros(parser)
    # A launch packs many agents into one process, and its monitor speaks for them.
    parser.add_argument("--managed", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--code-folder", type=Path, help=argparse.SUPPRESS)


def main(arguments: argparse.Namespace) -> int:
    """Run `gne agent`, and give its exit code."""
    options.prepare_ros(arguments)
    import numpy as np

    from gne_nodes.ros import process

    if len(arguments.file) > 1 and not arguments.managed:
        raise InputError("'gne agent' runs one robot: give one file, or use 'gne launch'")
    # The agents report an overflow themselves.
    np.seterr(all="ignore")
    watch, chosen = AddressWatch(), Discovery.chosen(None, os.environ)
    ros, agents = _start(arguments)
    began = time.monotonic()
    if arguments.managed:
        process.run(ros, agents, holds=True, on_tick=_PrivateAnswers([a.machine for a in agents]))
        return 0
    narrator = _Narrator(agents[0].machine, ros.speaker(console.say, "INFO"))
    stays_on_loopback = chosen.is_local and not (chosen.peers or chosen.server)

    def on_tick() -> None:
        narrator()
        is_over = not agents[0].machine.life.allows(Event.LAST_OUTCOME)
        if not (stays_on_loopback or is_over) and watch(time.monotonic()):
            console.say("This host has a new network address, so the agent starts again.")
            agents[0].robot.save()
            start_again()

    ended = process.run(ros, agents, holds=False, on_tick=on_tick)
    summary = _summary(agents[0], ended - began)
    if summary["status"] == Status.INTERRUPTED.word and narrator.status.is_settled:
        summary["message"] = f"until then, the fleet stood {narrator.status.word}"
    return console.conclude(summary, arguments.json)


def _start(arguments: argparse.Namespace) -> tuple[Any, list[NodeAgent]]:
    from gne_nodes.fleet import agent_file
    from gne_nodes.fleet.live_agent import Options
    from gne_nodes.fleet.saved import SavedFile
    from gne_nodes.ros.agent import NodeAgent
    from gne_nodes.ros.overrides import given_at_start
    from gne_nodes.ros.process import until_next_tick
    from gne_nodes.ros.runtime import discovery_time

    code_folder = arguments.code_folder or arguments.file[0].resolve().parent
    configs = [agent_file.read(path, code_folder=code_folder) for path in arguments.file]
    arguments.stay = arguments.stay or configs[0].keep_apart is not None
    ros = options.start_ros(arguments)
    agents: list[NodeAgent] = []
    warn = ros.speaker(console.say, "WARN")

    def wake(_: float) -> None:
        ros.wake(until_next_tick(agents, time.monotonic()))

    for path, config in zip(arguments.file, configs, strict=True):
        config = replace(config, timeout=arguments.timeout or config.timeout)
        node = ros.node(
            ros_name(config.player.name), with_services=arguments.stay, reads_parameters=True
        )
        chosen = Options(
            stays=arguments.stay,
            code_folder=code_folder,
            overrides=given_at_start(node, config, ros.arguments, warn),
            records=arguments.record == "all",
            # In a launch, everyone is on the way.
            gathering=config.timeout if arguments.managed else discovery_time() + 0.5,
            discovery=discovery_time(),
        )
        store = SavedFile(path, arguments.state_dir)
        if not arguments.managed:
            store.hold()
        agents.append(
            NodeAgent(node, config, store, chosen, namespace=ros.namespace, warn=warn, wake=wake)
        )
        if ros.is_stopped():
            break
    return ros, agents


class _Narrator:
    """Says when the agent's state changes."""

    def __init__(self, machine: StateMachine, say: Callable[[str], None]) -> None:
        self._say = say
        self._machine, self._said, self._said_at = machine, ("", ""), -_CALM
        self.status = machine.status

    def __call__(self) -> None:
        machine, now = self._machine, time.monotonic()
        self.status = status = machine.status
        is_short = status in (Status.WAITING, Status.DEGRADED)
        news = status.word, ", ".join(machine.waiting_for()) if is_short else machine.note
        is_routine = {news[0], self._said[0]} == {"solving", "converged"} and machine.data.changes
        if news != self._said and not (is_routine and now - self._said_at < _CALM):
            self._said, self._said_at = news, now
            line = (
                f"{machine.config.player.name}: {news[0]} at iteration {machine.solver.iteration:,}"
            )
            if news[1] and is_short:
                line += f", no word from {news[1]}"
            elif news[1] and machine.stays:
                line += f": {news[1]}"
            self._say(line)


class _PrivateAnswers:
    """Prints the answers of a launch's private agents, which the monitor never hears."""

    def __init__(self, machines: list[StateMachine]) -> None:
        self._told: dict[StateMachine, object] = {m: None for m in machines if m.config.private}

    def __call__(self) -> None:
        for machine, told in self._told.items():
            if machine.outcome is not told and machine.status.is_final:
                self._told[machine] = machine.outcome
                name, action = machine.config.player.name, machine.reporter.sample.action
                console.say(f"{name} (private), {machine.status.word}: {action.tolist()}")


def _summary(agent: NodeAgent, seconds: float) -> dict[str, Any]:
    from gne_nodes.recording.result import empty_summary, named, plain, plain_prices

    machine, config = agent.machine, agent.machine.config
    sample, name, algorithm = machine.reporter.sample, config.player.name, config.steps.algorithm
    return empty_summary(machine.status, algorithm, machine.note, seconds) | {
        "iterations": sample.iteration,
        "rounds": sample.rounds,
        "actions": {name: plain(sample.action)},
        "variables": {name: named(config.player.parts, sample.action)},
        "aggregate": plain(sample.aggregate),
        "multiplier": plain(sample.multiplier),
        "prices": plain_prices({name: sample.prices} if sample.prices else {}),
        "residual": plain(sample.residual),
        "costs": {name: plain(sample.cost)},
        "gap": plain(sample.gap),
        "unique": sample.unique,
        "sweeps": None if config.method.traits.has_rounds else sample.iteration,
        "resources": list(config.player.market.resources) or None,
        "sense": list(config.player.market.sense),
        "sent": {"messages": agent.endpoints.messages, "bytes": agent.endpoints.bytes},
    }
