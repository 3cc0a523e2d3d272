"""Run the same iterations in one process, with no ROS."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from gne_nodes.cli import console, options
from gne_nodes.cli.progress import Progress
from gne_nodes.errors import InputError
from gne_nodes.launching.signals import Stop
from gne_nodes.names import DEFAULT_NAMESPACE

if TYPE_CHECKING:
    from gne_nodes.recording.frames import Row

_MOST_IN_A_BAG = 500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne simulate`."""
    for add in (options.add_scenario, options.add_limits, options.add_output):
        add(parser)
    parser.add_argument(
        "--record",
        type=str.lower,
        choices=("none", "telemetry"),
        default="telemetry",
        help="whether to write a bag",
    )
    parser.add_argument(
        "--seconds",
        type=options.number,
        metavar="S",
        help="with keep_apart: let the robots follow their plans for so long",
    )
    faults = parser.add_argument_group("faults, for admm").add_argument
    faults(
        "--loss",
        type=options.number,
        default=0.0,
        metavar="P",
        help="lose each message with this chance",
    )
    faults(
        "--delay",
        type=options.whole,
        default=0,
        metavar="ROUNDS",
        help="delay each message by up to so many rounds",
    )
    faults(
        "--link-failures",
        type=options.whole,
        default=0,
        metavar="K",
        help="let K random links fail for a while",
    )
    faults(
        "--cut",
        nargs=4,
        action="append",
        default=[],
        metavar=("A", "B", "FROM", "UNTIL"),
        help="cut the link of A and B between two rounds; UNTIL may be 'never'",
    )
    faults("--seed", type=options.whole, default=0, help="the seed of the faults")


def _cut(first: str, second: str, start: str, end: str) -> tuple[str, str, int, int | None]:
    try:
        return first, second, options.whole(start), None if end == "never" else options.whole(end)
    except argparse.ArgumentTypeError as error:
        raise InputError(f"--cut: {error}") from None


def main(arguments: argparse.Namespace) -> int:
    """Run `gne simulate`, and give its exit code."""
    from gne_nodes.algorithms.registry import traits_of
    from gne_nodes.recording import folder
    from gne_nodes.recording.recorder import Recorder
    from gne_nodes.simulation.bagging import record_frames
    from gne_nodes.simulation.closed_loop import simulation_of
    from gne_nodes.simulation.faults import Faults

    faults = Faults(
        loss=arguments.loss,
        delay=arguments.delay,
        link_failures=arguments.link_failures,
        cuts=[_cut(*words) for words in arguments.cut],
        seed=arguments.seed,
    )
    simulation = simulation_of(options.problem(arguments), faults, seconds=arguments.seconds)
    fleet, with_bag = simulation.manifest, arguments.record != "none"
    if with_bag and len(fleet.names) > _MOST_IN_A_BAG:
        console.say(f"Over {_MOST_IN_A_BAG} agents, a simulation writes no bag.")
        with_bag = False
    stop = Stop(insists=True)
    path = folder.claim(arguments.output, fleet.title, folder.CURVE)
    recorder = Recorder(path, fleet, DEFAULT_NAMESPACE, with_bag=with_bag, warn=console.say)

    def on_row(row: Row) -> None:
        recorder.row(row)
        recorder.flush()
        progress.row(row)

    with Progress(method=traits_of(fleet.algorithm)) as progress:
        outcome = simulation.run(on_row, stop)
    stop.insists = False
    if with_bag:
        record_frames(recorder, outcome, fleet)
    summary = outcome.summary | {"output": str(path)}
    recorder.result(summary)
    recorder.close()
    return console.conclude(summary, arguments.json)
