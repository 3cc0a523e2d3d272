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
    from gne_nodes.fleet import agent_file, manifest, policy, split

    namespace = checked_namespace(arguments.namespace)
    problem, folder, run = options.problem(arguments), arguments.output, None
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder} is not an empty folder: choose another --output, so that two splits "
            "never mix"
        )
    if arguments.join:
        earlier = manifest.read(arguments.join / manifest.FILE_NAME)
        if earlier.algorithm != problem.method.name or problem.method.traits.needs_every_link:
            raise InputError(
                "--join needs newton in both splits, or admm: only they let a running fleet change"
            )
        if earlier.tolerance != problem.rules.tolerance:
            raise InputError(f"--join needs the running fleet's tolerance, {earlier.tolerance:g}")
        run = earlier.run
    fleet = split.describe(problem, run=run)
    split.write_files(folder, problem, fleet)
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
