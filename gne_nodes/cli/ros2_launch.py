"""For copies of the first release's launch files. New ones use `gne_nodes.actions`."""

from __future__ import annotations

from typing import Any

from launch import LaunchDescription

from gne_nodes import actions
from gne_nodes.cli.keywords import options_of


def describe(command: str, **defaults: str) -> Any:
    """A launch description for one `gne` command, with all its options as arguments."""
    kind = {"launch": actions.Fleet, "agent": actions.Agent, "monitor": actions.Monitor}[command]
    return LaunchDescription(kind.with_arguments(options_of(command), **defaults))
