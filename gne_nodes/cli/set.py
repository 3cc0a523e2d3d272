"""Change the cost terms, bounds or share of an agent that runs with --stay, or the capacity."""

from __future__ import annotations

import argparse
import math
from typing import Any

from gne_nodes.cli import console, options
from gne_nodes.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne set`."""
    parser.add_argument("agent", metavar="AGENT", help="the agent's name")
    parser.add_argument(
        "changes",
        nargs="+",
        metavar="KEY=VALUE",
        help="such as share=2 or 'cost.q=[-3, 1]'; several change together",
    )
    options.add_remote(parser)


def main(arguments: argparse.Namespace) -> int:
    """Run `gne set`, and give its exit code."""
    options.prepare_ros(arguments, reads_graph=True)
    from gne_nodes.files.field import suggestion
    from gne_nodes.fleet.membership import CAPACITY, MEMBERS
    from gne_nodes.ros.operator import Remote

    pairs = [change.partition("=")[::2] for change in arguments.changes]
    for key, text in pairs:
        if not key or not text.strip():
            raise InputError(f"{key!r} needs a value: write KEY=VALUE, such as share=2")
    values = [_value(key, text) for key, text in pairs]
    ros = options.start_ros(arguments)
    remote = Remote(ros, arguments.timeout)
    known = remote.names(arguments.agent)
    known = [name for name in known if name != MEMBERS]
    names = {name.rpartition(".")[2]: name for name in known} | {name: name for name in known}
    wanted = {}
    for (key, _), value in zip(pairs, values, strict=True):
        if key == CAPACITY and key not in names:
            raise InputError(
                "this fleet's capacity is the sum of its shares: set a share, or split a scenario "
                "with live.keep_capacity"
            )
        if key not in names:
            raise InputError(f"{arguments.agent} has no parameter {key}. {suggestion(key, known)}")
        if names[key] in wanted:
            raise InputError(f"{key} is given twice: keep one")
        wanted[names[key]] = value
    if remark := remote.set(arguments.agent, wanted):
        console.say(f"notice: {remark}")
    text = ", ".join(f"{key} = {value}" for key, value in wanted.items())
    console.answer(
        {
            "status": "ok",
            "agent": arguments.agent,
            "changed": {k: _for_json(v) for k, v in wanted.items()},
        },
        f"{arguments.agent}: {text}",
        arguments.json,
    )
    return 0


def _for_json(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, list):
        return [_for_json(item) for item in value]
    return str(value) if value in (math.inf, -math.inf) else value


def _value(key: str, text: str) -> Any:
    """Numbers and flat lists as such. ROS has no type for the rest, so that goes as text."""
    from gne_nodes.files import document
    from gne_nodes.fleet.membership import NEIGHBOURS

    if key == NEIGHBOURS:
        return text
    numbers = document.parse(text, key).array(may_be_infinite=key.endswith(("lower", "upper")))
    return numbers.tolist() if numbers.ndim < 2 and numbers.size else text
