"""Watch and record a fleet. The agents do not need it."""

from __future__ import annotations

import argparse
import math
from dataclasses import replace
from pathlib import Path

from gne_nodes.cli import console, options
from gne_nodes.cli.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne monitor`."""
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="monitor.yaml, from 'gne split' or from a run's agents folder",
    )
    for add in (
        options.add_output,
        options.add_record,
        options.add_stay,
        options.add_timeout,
        options.add_ros,
    ):
        add(parser)
    parser.add_argument("--poses", action="store_true", help="record each robot's pose too")
    parser.add_argument(
        "--keep-mb",
        type=options.positive,
        metavar="MB",
        help="keep only about the last so many megabytes of the bag (default: all)",
    )
    parser.add_argument("--managed", action="store_true", help=argparse.SUPPRESS)


def main(arguments: argparse.Namespace) -> int:
    """Run `gne monitor`, and give its exit code."""
    options.prepare_ros(arguments)
    from gne_nodes.algorithms.registry import traits_of
    from gne_nodes.fleet import manifest
    from gne_nodes.recording import folder
    from gne_nodes.recording.recorder import Recorder
    from gne_nodes.ros.monitor import Monitor

    fleet = manifest.read(arguments.file)
    fleet = replace(fleet, timeout=arguments.timeout or fleet.timeout)
    ros = options.start_ros(arguments)
    path = folder.claim(arguments.output, fleet.title, folder.CURVE)
    inform = ros.speaker(console.say, "INFO")
    with Progress(method=traits_of(fleet.algorithm)) as progress:
        summary = Monitor(
            ros,
            fleet,
            lambda namespace: Recorder(
                path,
                fleet,
                namespace,
                with_bag=arguments.record != "none",
                warn=console.say,
                keep_bytes=1e6 * (arguments.keep_mb or math.inf),
            ),
            all_messages=arguments.record == "all",
            poses=arguments.poses,
            stay=arguments.stay or fleet.keep_apart is not None,
            outlasts_silence=not (arguments.managed or arguments.timeout),
            on_progress=lambda row, words: progress.row(row, words) if ros.shows("INFO") else None,
            on_settled=lambda summary: inform(console.describe(summary)),
            warn=ros.speaker(console.say, "WARN"),
        ).run()
    return console.conclude(summary, arguments.json)
