"""Drive robots by their agents' decisions, and publish markers for RViz."""

from __future__ import annotations

import argparse
from pathlib import Path

from gne_nodes.cli import console, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne robots`."""
    parser.add_argument("file", type=Path, metavar="FILE", help="the fleet's monitor.yaml")
    parser.add_argument(
        "--robots",
        choices=options.ROBOTS,
        default="simulated",
        help="simulate planar robots, only steer real ones, or simulate the shuttles",
    )
    options.add_frame(parser)
    options.add_ros(parser)


def main(arguments: argparse.Namespace) -> int:
    """Run `gne robots`, and give its exit code."""
    options.prepare_ros(arguments, reads_graph=True)
    from gne_nodes.demos.followers import Followers
    from gne_nodes.demos.shuttles import Shuttles
    from gne_nodes.demos.unicycles import Robots
    from gne_nodes.fleet import agent_file, manifest

    fleet = manifest.read(arguments.file)
    ros, is_simulated = options.start_ros(arguments), arguments.robots == "simulated"
    robots: Robots | Shuttles | Followers
    if fleet.keep_apart is not None and is_simulated:
        robots = Followers(ros, fleet)
    elif arguments.robots == "shuttles":
        files = [agent_file.path_in(arguments.file.parent, name) for name in fleet.names]
        robots = Shuttles(ros, [agent_file.read(path) for path in files])
    else:
        robots = Robots(ros, fleet, simulated=is_simulated, frame=arguments.frame, warn=console.say)
    ros.spin(robots.tick)
    robots.halt()
    if arguments.launcher:
        return 0
    raise KeyboardInterrupt
