"""Link a new robot into a running newton or admm fleet."""

from __future__ import annotations

import argparse
from pathlib import Path

from gne_nodes.cli import console, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne add`."""
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="the new robot's file, from 'gne split --join'"
    )
    options.add_remote(parser)


def main(arguments: argparse.Namespace) -> int:
    """Run `gne add`, and give its exit code."""
    options.prepare_ros(arguments, reads_graph=True)
    from gne_nodes.fleet import agent_file
    from gne_nodes.ros.operator import Remote

    name, neighbours = agent_file.read_links(arguments.file)
    ros = options.start_ros(arguments)
    remote = Remote(ros, arguments.timeout)
    # Hear from all of them before changing any.
    links = {other: remote.links(other) | {name: weight} for other, weight in neighbours.items()}
    for other, theirs in links.items():
        remote.set_links(other, theirs)
    text = (
        f"Linked {name} to {', '.join(neighbours)}. The fleet is degraded until it runs with "
        "--stay."
    )
    console.answer(
        {"status": "ok", "agent": name, "neighbours": list(neighbours)}, text, arguments.json
    )
    return 0
