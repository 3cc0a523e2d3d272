"""Drive planar robots to their agents' actions, and publish markers for RViz."""

from __future__ import annotations

import argparse
from pathlib import Path

from gne_nodes.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the fleet's monitor.yaml")
    parser.add_argument(
        "--robots",
        choices=("simulated", "real"),
        default="simulated",
        help="simulate the robots, or only steer real ones",
    )
    options.add_ros(parser)


def main(arguments: argparse.Namespace) -> int:
    options.prepare_ros(arguments)
    from gne_nodes.fleet import manifest
    from gne_nodes.ros.robots import Robots

    fleet = manifest.read(arguments.file)
    ros = options.start_ros(arguments)
    robots = Robots(ros, fleet, simulated=arguments.robots == "simulated")
    ros.spin(robots.tick)
    robots.halt()
    if arguments.launcher:
        return 0
    raise KeyboardInterrupt
