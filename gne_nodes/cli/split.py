"""Write a file for each robot, with nothing private to another, and one for the monitor."""

from __future__ import annotations

import argparse
from pathlib import Path

from gne_nodes.cli import console, options
from gne_nodes.errors import InputError
from gne_nodes.names import DEFAULT_NAMESPACE, checked_namespace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne split`."""
    for add in (options.add_scenario, options.add_limits, options.add_timeout):
        add(parser)
    parser.add_argument(
        "--output", type=Path, required=True, metavar="DIR", help="a new or empty folder"
    )
    parser.add_argument(
        "--join",
        type=Path,
        metavar="DIR",
        help="an earlier newton or admm split, whose running robots these files may talk to",
    )
    parser.add_argument(
        "--namespace",
        default=DEFAULT_NAMESPACE,
        help="the fleet's namespace, for the security policy",
    )


def main(arguments: argparse.Namespace) -> int:
    """Run `gne split`, and give its exit code."""
    from gne_nodes.fleet import agent_file, joining, manifest, policy, split

    namespace = checked_namespace(arguments.namespace)
    problem, folder = options.problem(arguments), arguments.output
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder} is not an empty folder: choose another --output, so that two splits "
            "never mix"
        )
    running = arguments.join and joining.running_fleet(arguments.join, problem)
    fleet = split.describe(problem, run=running and running.run)
    split.write_files(folder, problem, fleet, running)
    rights = policy.text(split.configs(problem, fleet), fleet, namespace)
    (folder / policy.FILE_NAME).write_text(rights, encoding="utf-8")
    modules = split.copy_cost_modules(folder, problem)
    files = {name: str(agent_file.path_in(folder, name)) for name in fleet.names}
    text = (
        f"Wrote {len(files)} robots' files, {manifest.FILE_NAME} and {policy.FILE_NAME} to "
        f"{folder}. On each robot: gne agent FILE --discovery subnet"
    )
    if modules:
        text += f"\nKeep {', '.join(modules)} beside the robots' files that name it."
    console.answer(
        {
            "status": "ok",
            "policy": str(folder / policy.FILE_NAME),
            "agents": files,
            "monitor": str(folder / manifest.FILE_NAME),
        },
        text,
        arguments.json,
    )
    return 0
