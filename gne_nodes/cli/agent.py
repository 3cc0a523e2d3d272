"""Run one robot's agent node from its file."""

from __future__ import annotations

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gne_nodes.cli import console, options
from gne_nodes.errors import InputError
from gne_nodes.status import Status

if TYPE_CHECKING:
    from gne_nodes.protocol.machine import Machine


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="+", type=Path, metavar="FILE", help="the robot's file from 'gne split'"
    )
    for add in (options.add_stay, options.add_timeout, options.add_record, options.add_ros):
        add(parser)
    # A launch packs many agents into one process, and its monitor speaks for them.
    parser.add_argument("--managed", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--code-folder", type=Path, help=argparse.SUPPRESS)


def main(arguments: argparse.Namespace) -> int:
    options.prepare_ros(arguments)
    import numpy as np

    from gne_nodes.fleet import robot_file
    from gne_nodes.ros import agent

    if len(arguments.file) > 1 and not arguments.managed:
        raise InputError("'gne agent' runs one robot: give one file, or use 'gne launch'")
    code_folder = arguments.code_folder or arguments.file[0].resolve().parent
    briefs = [robot_file.read(path, code_folder=code_folder) for path in arguments.file]
    began = time.monotonic()
    # The agents report an overflow themselves.
    np.seterr(all="ignore")
    ros = options.start_ros(arguments)
    agents = [
        agent.Agent(
            ros,
            replace(brief, timeout=arguments.timeout or brief.timeout),
            stay=arguments.stay,
            keeps_messages=arguments.record == "all",
            code_folder=code_folder,
            warn=console.say,
        )
        for brief in briefs
        if not ros.is_stopped() or brief is briefs[0]
    ]
    if arguments.managed:
        agent.run(ros, agents, holds=True, on_tick=_Confidant([each.machine for each in agents]))
        return 0
    machine = agents[0].machine
    ended = agent.run(ros, agents, holds=False, on_tick=_Narrator(machine))
    summary = _summary(machine, ended - began)
    if arguments.stay and ros.is_stopped() and machine.status.is_settled:
        summary |= {
            "status": Status.INTERRUPTED.word,
            "message": f"until then, the fleet stood {machine.status.word}",
        }
    return console.conclude(summary, arguments.json)


class _Narrator:
    """Says when the agent's state changes."""

    def __init__(self, machine: Machine) -> None:
        self._machine, self._status = machine, Status.INTERRUPTED

    def __call__(self) -> None:
        machine = self._machine
        if machine.status is not self._status:
            self._status = machine.status
            awaited = (
                ", ".join(machine.waiting_for())
                if self._status in (Status.WAITING, Status.DEGRADED)
                else ""
            )
            line = f"{machine.player.name}: {self._status.word} at iteration {machine.iteration:,}"
            console.say(f"{line}, no word from {awaited}" if awaited else line)


class _Confidant:
    """Prints the answers of a launch's private agents, which the monitor never hears."""

    def __init__(self, machines: list[Machine]) -> None:
        self._told: dict[Machine, object] = {m: None for m in machines if m.brief.private}

    def __call__(self) -> None:
        for machine, told in self._told.items():
            if machine.ending is not told:
                self._told[machine] = machine.ending
                if machine.status.is_final:
                    console.say(
                        f"{machine.player.name} (private), {machine.status.word}: "
                        f"{machine.sample.action.tolist()}"
                    )


def _summary(machine: Machine, seconds: float) -> dict[str, Any]:
    from gne_nodes.recording.result import empty_summary, plain

    sample, name = machine.sample, machine.player.name
    return empty_summary(sample.state, machine.brief.steps.algorithm, sample.note, seconds) | {
        "iterations": sample.iteration,
        "rounds": sample.rounds,
        "actions": {name: plain(sample.action)},
        "aggregate": plain(sample.aggregate),
        "multiplier": plain(sample.multiplier),
        "residual": plain(sample.residual),
        "costs": {name: plain(sample.cost)},
    }
