"""Run the agents and the monitor as ROS 2 nodes on this machine."""

from __future__ import annotations

import argparse
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from gne_nodes.cli import console, options
from gne_nodes.errors import InputError
from gne_nodes.launching import environment
from gne_nodes.launching.signals import Stop
from gne_nodes.names import DEFAULT_NAMESPACE, checked_namespace

if TYPE_CHECKING:
    from gne_nodes.launching.plan import Process

_MOST_NODES = 1000


class Launch(NamedTuple):
    """What a launch will start, with which environment, and where it writes."""

    processes: list[Process]
    variables: dict[str, str]
    folder: Path
    timeout: float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne launch`."""
    for add in (
        options.add_scenario,
        options.add_limits,
        options.add_output,
        options.add_record,
        options.add_stay,
        options.add_timeout,
        options.add_ros,
    ):
        add(parser)
    parser.add_argument(
        "--processes",
        type=options.whole,
        metavar="P",
        help="how many processes hold the agents (default: one per core)",
    )
    parser.add_argument(
        "--robots",
        nargs="?",
        const="simulated",
        default="none",
        choices=("none", *options.ROBOTS),
        help="drive robots by their decisions, and stay: none, simulated, real or shuttles",
    )
    options.add_frame(parser)
    parser.add_argument(
        "--remap",
        action="append",
        default=[],
        metavar="FROM:=TO",
        help="rename topics; separate several rules with spaces",
    )


def prepare(arguments: argparse.Namespace) -> Launch:
    """Check everything, and write the robots' files. Nothing is started."""
    from gne_nodes.fleet import split
    from gne_nodes.launching import discovery, plan
    from gne_nodes.recording import folder

    environment.require_ros()
    problem = options.problem(arguments)
    count, cores = problem.game.count, len(os.sched_getaffinity(0))
    processes = (
        min(cores, discovery.PLAIN_LIMIT // 2, count)
        if arguments.processes is None
        else min(arguments.processes, count)
    )
    if not processes:
        raise InputError("--processes is 0, but must be at least 1")
    if count > _MOST_NODES:
        raise InputError(
            f"{count:,} nodes are over the limit of {_MOST_NODES:,} for one machine: use "
            "'gne simulate'"
        )
    discovery.check_process_count(processes)
    is_planar = set(problem.game.shown_sizes) == {2} and not problem.scenario.private
    keeps_apart = problem.scenario.keep_apart is not None
    if keeps_apart and arguments.robots not in ("none", "simulated"):
        raise InputError(
            f"--robots {arguments.robots} does not follow plans: use simulated, or have your own "
            "controllers follow <agent>/plan"
        )
    if arguments.robots in ("simulated", "real") and not (is_planar or keeps_apart):
        raise InputError(
            "--robots needs actions that are public points in the plane, as in the "
            "scenario 'rendezvous'"
        )
    remap = [rule for given in arguments.remap for rule in given.split()]
    for rule in remap:
        if not re.fullmatch(r"/?\w+(/\w+)*:=/?\w+(/\w+)*", rule, re.ASCII):
            raise InputError(
                f"--remap {rule!r} must be FROM:=TO, such as robot_1/pose:=/rover/pose"
            )
    if arguments.namespace is not None:
        namespace = checked_namespace(arguments.namespace)
    elif (namespace := environment.free_namespace(DEFAULT_NAMESPACE)) != DEFAULT_NAMESPACE:
        console.say(f"Another launch is using {DEFAULT_NAMESPACE}, so this one uses {namespace}.")

    variables = environment.for_launch(arguments.discovery, os.environ, processes)
    if notice := environment.discovery_notice(os.environ, arguments.discovery):
        console.say(notice)
    # Cyclone DDS can take 8 s to find a process.
    is_slow = environment.uses_cyclone(os.environ)
    fleet = split.describe(problem, timeout=10 + 10 * is_slow + processes + count // 10)
    path = folder.claim(arguments.output, fleet.title, folder.AGENTS)
    split.write_files(path / folder.AGENTS, problem, fleet)
    layout = plan.Layout(
        run_folder=path,
        code_folder=problem.scenario.folder,
        namespace=namespace,
        processes=processes,
        record=arguments.record,
        stay=arguments.stay or arguments.robots != "none" or keeps_apart,
        robots=arguments.robots,
        frame=arguments.frame,
        ros_arguments=[
            *arguments.ros_arguments,
            *(word for rule in remap for word in ("--ros-args", "-r", rule, "--")),
        ],
        as_json=arguments.json,
        launcher=os.getpid(),
    )
    return Launch(plan.plan(fleet.names, layout), variables, path, fleet.timeout)


def main(arguments: argparse.Namespace) -> int:
    """Run `gne launch`, and give its exit code."""
    from gne_nodes.launching.supervisor import supervise
    from gne_nodes.recording import folder
    from gne_nodes.recording.result import empty_summary
    from gne_nodes.status import Status

    processes, variables, path, timeout = prepare(arguments)
    stop = Stop()
    code = supervise(processes, variables, timeout, stop, console.say)
    if code >= 0:
        return code
    # The monitor was killed before it could give the result.
    status, note = (
        (Status.INTERRUPTED, "interrupted")
        if stop()
        else (Status.STALLED, f"the monitor froze or was killed (signal {-code})")
    )
    summary = empty_summary(status, None, note)
    return console.conclude(
        summary | ({"output": str(path)} if (path / folder.FLEET).exists() else {}), arguments.json
    )
