"""The options that several commands share."""

from __future__ import annotations

import argparse
import itertools
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from gne_nodes.cli import console
from gne_nodes.cli.progress import Progress
from gne_nodes.errors import InputError
from gne_nodes.launching import environment
from gne_nodes.launching.shutdown import on_leaving
from gne_nodes.launching.signals import Stop
from gne_nodes.names import DEFAULT_NAMESPACE, checked_namespace

if TYPE_CHECKING:
    from gne_nodes.ros.runtime import Runtime
    from gne_nodes.scenario.problem import Problem

_MOMENT = 1.0
ROBOTS = ("simulated", "real", "shuttles")
_OVERRIDES = ("topology", "agents", "algorithm", "steps", "tolerance", "max_iterations", "timeout")


def positive(text: str) -> float:
    """An option's value that must be a finite number above zero."""
    if not 0 < (value := number(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number above zero")
    return value


def number(text: str) -> float:
    """An option's value that must be a number."""
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, such as 0.5 or 1e-6") from None


def whole(text: str) -> int:
    """An option's value that must be a whole number, zero or more."""
    if not 0 <= (value := number(text)) < 2**53 or value % 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, zero or more")
    return int(value)


def add_scenario(parser: argparse.ArgumentParser, *, with_method: bool = True) -> None:
    """Declare the scenario, and the options that override it."""
    add = parser.add_argument
    add(
        "scenario",
        nargs="?",
        metavar="SCENARIO",
        help="a scenario file, or the name of a shipped one (default: the paper's Cournot game)",
    )
    add("--agents", type=whole, metavar="N", help="the number of agents of a generated game")
    if not with_method:
        return
    add(
        "--topology",
        help="ring, star, path, complete, grid, small-world, random-regular or one-way-ring",
    )
    add("--algorithm", help="forward-backward, newton, admm, tracking, parise, or module:Class")
    add("--steps", help="auto or certified")
    add(
        "--tolerance",
        type=positive,
        help="the error to stop at, relative to each entry's scale (default: 1e-6)",
    )


def add_limits(parser: argparse.ArgumentParser) -> None:
    """Declare `--iterations` and `--max-iterations`."""
    parser.add_argument(
        "--iterations",
        type=whole,
        metavar="K",
        help="run exactly K iterations, with no stopping test",
    )
    parser.add_argument(
        "--max-iterations", type=whole, metavar="K", help="give up after K iterations"
    )


def add_output(parser: argparse.ArgumentParser) -> None:
    """Declare `--output`, the run folder."""
    parser.add_argument(
        "--output", metavar="DIR", help="the run folder (default: a new one under runs/)"
    )


def add_record(parser: argparse.ArgumentParser) -> None:
    """Declare `--record`."""
    parser.add_argument(
        "--record",
        type=str.lower,
        choices=("none", "telemetry", "all"),
        default="telemetry",
        help="none, telemetry (the default), or all, which adds every neighbour message",
    )


def add_stay(parser: argparse.ArgumentParser) -> None:
    """Declare `--stay`."""
    parser.add_argument(
        "--stay", action="store_true", help="keep running after convergence, and follow changes"
    )


def add_state_dir(parser: argparse.ArgumentParser) -> None:
    """Declare `--state-dir`."""
    parser.add_argument(
        "--state-dir",
        type=Path,
        metavar="DIR",
        help="where changes are saved (default: beside FILE)",
    )


def add_frame(parser: argparse.ArgumentParser) -> None:
    """Declare `--frame`."""
    parser.add_argument(
        "--frame", help="the frame that robots' poses must be in (default: any, as map)"
    )


def add_timeout(
    parser: argparse.ArgumentParser,
    meaning: str = "seconds of an agent's silence that end the run as stalled",
) -> None:
    """Declare `--timeout`."""
    parser.add_argument("--timeout", type=positive, metavar="SECONDS", help=meaning)


def add_ros(parser: argparse.ArgumentParser) -> None:
    """Declare the options of every command that starts a node."""
    add = parser.add_argument
    add(
        "--namespace", help=f"the namespace in which the fleet meets (default: {DEFAULT_NAMESPACE})"
    )
    add(
        "--discovery",
        type=str.lower,
        choices=environment.DISCOVERY,
        help="localhost, or subnet to reach other machines",
    )
    add("--launcher", type=int, help=argparse.SUPPRESS)


def add_remote(parser: argparse.ArgumentParser) -> None:
    """Declare the options of a command that calls running agents."""
    add_timeout(parser, "seconds to wait for each agent (default: 10, or 15 with Cyclone DDS)")
    add_ros(parser)


def problem(arguments: argparse.Namespace) -> Problem:
    """Load the scenario with the options' overrides, and make it ready to run."""
    from gne_nodes.scenario import scenario
    from gne_nodes.scenario.problem import prepare

    overrides = {key: getattr(arguments, key, None) for key in _OVERRIDES}
    if (
        getattr(arguments, "iterations", None) is not None
        and overrides["max_iterations"] is not None
    ):
        raise InputError("--iterations is not allowed with --max-iterations: keep one")
    if getattr(arguments, "robots", None) == "shuttles":
        overrides["allowances"] = True
    given = scenario.load(arguments.scenario, **overrides)
    with central_progress() as on_sweep:
        return prepare(given, getattr(arguments, "iterations", None), on_sweep)


@contextmanager
def central_progress() -> Iterator[Callable[[float], None]]:
    """Shows the central solver's sweeps, once it has taken more than a moment."""
    began, sweeps = time.monotonic(), itertools.count(1)
    with ExitStack() as stack:
        shown: list[Progress] = []

        def on_sweep(error: float) -> None:
            text = f"solving centrally: sweep {next(sweeps)}, error {error:.1e}"
            if time.monotonic() - began > _MOMENT:
                shown[:] = shown or [stack.enter_context(Progress())]
                shown[0].show(text)

        yield on_sweep


def prepare_ros(arguments: argparse.Namespace, *, reads_graph: bool = False) -> None:
    """Call this first, so that a missing ROS is named and discovery is confined in time."""
    environment.require_ros()
    notice = environment.discovery_notice(os.environ, arguments.discovery)
    if notice and not getattr(arguments, "managed", False):
        console.say(notice)
    os.environ.update(environment.variables(arguments.discovery, os.environ))
    if reads_graph:
        os.environ.update(environment.for_an_operator(os.environ))


def start_ros(arguments: argparse.Namespace, namespace: str = DEFAULT_NAMESPACE) -> Runtime:
    """Start this process's ROS context, which is closed as the program ends."""
    from gne_nodes.ros.runtime import Runtime

    namespace = checked_namespace(namespace if arguments.namespace is None else arguments.namespace)
    ros = Runtime(namespace, arguments.ros_arguments, Stop(arguments.launcher, insists=True))
    on_leaving(ros.close)
    return ros
