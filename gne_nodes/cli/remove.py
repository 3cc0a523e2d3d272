"""Take a robot out of a running newton or admm fleet. Its share of the capacity goes with it."""

from __future__ import annotations

import argparse

from gne_nodes.cli import console, options
from gne_nodes.errors import notify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne remove`."""
    parser.add_argument("agent", metavar="AGENT", help="the robot's name; it need not be running")
    options.add_remote(parser)


def main(arguments: argparse.Namespace) -> int:
    """Run `gne remove`, and give its exit code."""
    options.prepare_ros(arguments, reads_graph=True)
    from gne_nodes.fleet import operations
    from gne_nodes.ros.operator import Remote

    remote = Remote(options.start_ros(arguments), arguments.timeout)
    change = operations.remove(remote, arguments.agent)
    if remote.has_plans():
        notify(f"the others no longer keep clear of {arguments.agent}: take it off the floor")
    lines = [f"Removed {arguments.agent}."]
    for agent, links in change.neighbours.items():
        lines.append(f"  {agent} now talks to {', '.join(links) or 'nobody'}")
    facts = {"status": "ok", "agent": arguments.agent} | change._asdict()
    console.answer(facts, "\n".join([*lines, *change.capacity_lines()]), arguments.json)
    return 0
