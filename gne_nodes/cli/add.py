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
    from gne_nodes.fleet import agent_file, operations
    from gne_nodes.ros.operator import Remote

    name, neighbours = agent_file.read_links(arguments.file)
    run, shares = (
        agent_file.read_identity(arguments.file)[0],
        agent_file.read_shares(arguments.file),
    )
    remote = Remote(options.start_ros(arguments), arguments.timeout)
    change = operations.add(remote, operations.Newcomer(name, neighbours, run, shares))
    lines = [
        f"Linked {name} to {', '.join(neighbours)}. The fleet is degraded until it runs with "
        "--stay.",
        *change.capacity_lines(),
    ]
    facts = {"status": "ok", "agent": name} | change._asdict() | {"neighbours": list(neighbours)}
    console.answer(facts, "\n".join(lines), arguments.json)
    return 0
