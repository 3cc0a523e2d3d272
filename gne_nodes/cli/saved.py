"""Show the changes that a robot has saved, or discard them."""

from __future__ import annotations

import argparse
from pathlib import Path

from gne_nodes.cli import console, options
from gne_nodes.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne saved`."""
    parser.add_argument("file", type=Path, metavar="FILE", help="the robot's file from 'gne split'")
    parser.add_argument(
        "--discard", action="store_true", help="go back to that file; stop the agent first"
    )
    options.add_state_dir(parser)


def main(arguments: argparse.Namespace) -> int:
    """Run `gne saved`, and give its exit code."""
    from gne_nodes.fleet import agent_file
    from gne_nodes.fleet.saved import SavedFile

    identity = agent_file.read_identity(arguments.file)
    store = SavedFile(arguments.file, arguments.state_dir)
    if arguments.discard:
        if store.is_in_use():
            raise InputError(
                f"an agent runs from {arguments.file}, and would save again: stop it first"
            )
        store.discard(*identity)
    saved = store.load()
    values = {} if saved is None or (saved.run, saved.seal) != identity else saved.all_values
    lines = [f"  {key} = {value}" for key, value in values.items()]
    text = "\n".join([f"{store} holds:", *lines]) if lines else f"{store} holds no changes."
    console.answer({"status": "ok", "file": str(store), "saved": values}, text, arguments.json)
    return 0
