"""Take a robot, and its share of the capacity, out of a running newton or admm fleet."""

from __future__ import annotations

import argparse

from gne_nodes.cli import console, options
from gne_nodes.errors import InputError
from gne_nodes.names import ros_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne remove`."""
    parser.add_argument("agent", metavar="AGENT", help="the robot's name; it need not be running")
    options.add_remote(parser)


def main(arguments: argparse.Namespace) -> int:
    """Run `gne remove`, and give its exit code."""
    options.prepare_ros(arguments, reads_graph=True)
    from gne_nodes.fleet.membership import without
    from gne_nodes.ros.operator import Remote

    ros = options.start_ros(arguments)
    remote, gone = Remote(ros, arguments.timeout), ros_name(arguments.agent)
    running = remote.agents()
    links = {agent: remote.links(agent) for agent in running if agent != gone}
    steps = without(links, gone)
    if not steps:
        raise InputError(
            f"no running agent has {arguments.agent} as a neighbour. Found: {', '.join(links)}"
        )
    if gone in running and remote.withdraw(gone):
        console.say(
            f"notice: {arguments.agent} still runs, with no links and no share. Before you add it "
            "again, stop it and run 'gne saved FILE --discard'"
        )
    for agent, theirs in steps:
        remote.set_links(agent, theirs)
    changed = dict(steps)
    lines = [
        f"Removed {arguments.agent}.",
        *(
            f"  {agent} now talks to {', '.join(theirs) or 'nobody'}"
            for agent, theirs in changed.items()
        ),
    ]
    console.answer(
        {"status": "ok", "agent": arguments.agent, "neighbours": changed},
        "\n".join(lines),
        arguments.json,
    )
    return 0
