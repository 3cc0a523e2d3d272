"""Parses the command line, and turns every failure into a message and an exit code."""

from __future__ import annotations

import argparse
import importlib
import json
import os
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import NoReturn

from gne_nodes import __version__
from gne_nodes.cli.console import emit, guarded_output, say
from gne_nodes.errors import InfeasibleError, InputError, NoAnswerError, SolverError
from gne_nodes.launching import output
from gne_nodes.launching.shutdown import leave
from gne_nodes.status import Status

COMMANDS = (
    "launch",
    "simulate",
    "solve",
    "check",
    "report",
    "replay",
    "figures",
    "split",
    "agent",
    "monitor",
    "status",
    "set",
    "saved",
    "add",
    "remove",
    "robots",
)


class Parser(argparse.ArgumentParser):
    """An argument parser that raises on a bad option, and does not exit."""

    def error(self, message: str) -> NoReturn:
        """Raise `InputError`."""
        raise InputError(f"{message}. See '{self.prog} --help'")


def command_module(name: str) -> ModuleType:
    """The module of one command."""
    return importlib.import_module(f"gne_nodes.cli.{name}")


def parser(names: Sequence[str]) -> Parser:
    """A parser for these commands."""
    top = Parser(
        prog="gne", description="Distributed generalized Nash equilibrium seeking on ROS 2."
    )
    top.add_argument("--version", action="version", version=f"gne_nodes {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    for name in names:
        module = command_module(name)
        summary = module.__doc__
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.add_argument(
            "--json",
            action="store_true",
            help="print one JSON object on standard output, and nothing else",
        )
        command.set_defaults(main=module.main)
    return top


def parse(words: Sequence[str]) -> argparse.Namespace:
    """A command line as arguments. All from `--ros-args` on is kept for ROS."""
    cut = words.index("--ros-args") if "--ros-args" in words else len(words)
    names = words[:1] if words and words[0] in COMMANDS else COMMANDS
    arguments = parser(names).parse_args(words[:cut], argparse.Namespace(ros_arguments=words[cut:]))
    if arguments.ros_arguments and "discovery" not in arguments:
        raise InputError(f"'gne {words[0]}' starts no node, so it takes no --ros-args")
    return arguments


def main(argv: Sequence[str] | None = None) -> int:
    """Run `gne`, and give its exit code."""
    # Threads only slow down arithmetic on matrices this small.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A program that calls this with arguments of its own keeps its descriptors as they are.
    if argv is None and "--json" in sys.argv:
        output.reserve()
    return leave(_run(list(sys.argv[1:] if argv is None else argv)))


def _run(words: Sequence[str]) -> int:
    try:
        arguments = parse(words)
        with guarded_output(keeps_quiet=arguments.json):
            return int(arguments.main(arguments))
    except KeyboardInterrupt:
        status, message = Status.INTERRUPTED, "interrupted"
    except InfeasibleError as error:
        status, message = Status.INFEASIBLE, str(error)
    except SolverError as error:
        status, message = Status.DIVERGED, str(error)
    except NoAnswerError as error:
        status, message = Status.STALLED, str(error)
    except InputError as error:
        return _refuse(str(error), words)
    except OSError as error:
        return _refuse(f"{error.filename or 'the system refused'}: {error.strerror}", words)
    except ModuleNotFoundError as error:
        return _refuse(f"this command needs the Python package {error.name}: install it", words)
    say(f"gne: {message}")
    if "--json" in words:
        from gne_nodes.recording.result import empty_summary

        emit(json.dumps(empty_summary(status, None, message)))
    return status.exit_code


def _refuse(message: str, words: Sequence[str]) -> int:
    say(f"gne: error: {message}")
    if "--json" in words:
        emit(json.dumps({"status": "bad_input", "message": message}))
    return 2
