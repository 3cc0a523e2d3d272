"""A command's options by name, as launch files give them."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from typing import Any

from gne_nodes.cli.main import command_module
from gne_nodes.errors import InputError
from gne_nodes.files.field import suggestion


class _Listener(argparse.ArgumentParser):
    def __init__(self) -> None:
        self.options: dict[str, argparse.Action] = {}
        super().__init__(add_help=False)

    def add_argument(self, *names: Any, **settings: Any) -> argparse.Action:
        action = super().add_argument(*names, **settings)
        if action.help != argparse.SUPPRESS:
            self.options[action.dest] = action
        return action


def options_of(command: str) -> dict[str, argparse.Action]:
    """A command's visible options, by their names with underscores."""
    listener = _Listener()
    command_module(command).add_arguments(listener)
    return listener.options


def words_for(command: str, given: Mapping[str, str]) -> list[str]:
    """The command line. An empty value leaves its option out."""
    options, words = options_of(command), [command]
    for name, value in given.items():
        if name not in options:
            raise InputError(f"'gne {command}' has no option {name}. {suggestion(name, options)}")
        flags = options[name].option_strings
        if value and options[name].nargs == 0:
            if value.lower() not in ("true", "false"):
                raise InputError(f"{name} is {value!r}, but must be true or false")
            words += flags if value.lower() == "true" else []
        elif value and flags:
            words.append(f"{flags[0]}={value}")
        elif value:
            words.append(f"./{value}" if value.startswith("-") else value)
    return words
