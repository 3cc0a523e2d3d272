"""The parameters that a node was started with: which are the agent's, and which are slips.

A robot's bringup hands its shared parameters to every node, so an unknown name alone is no error.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from gne_nodes.errors import InputError
from gne_nodes.files.field import suggestion
from gne_nodes.fleet.membership import CAPACITY, MEMBERS, NEIGHBOURS
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.ros.parameters import declare, is_ours, value_of
from gne_nodes.scenario import changes

_SURELY_MEANT, _PERHAPS_MEANT = 0.85, 0.75  # how alike two names are, by difflib


def given_at_start(
    node: Any, config: AgentConfig, arguments: Sequence[str], warn: Callable[[str], None]
) -> dict[str, Any]:
    """What `-p` and `--params-file` set on a node that is the agent's alone."""
    known, full = _names(config), node.get_fully_qualified_name()
    addressed, given = list(_addressed(arguments)), {}
    for_this_node = {name for _, target, name in addressed if target == full}
    for name, parameter in node.get_parameters_by_prefix("").items():
        if not is_ours(name):
            continue
        if name in known:
            given[name] = value_of(parameter)
        elif name in for_this_node or _is_a_slip(name, known):
            raise InputError(f"{name} is not a parameter of {full}. {suggestion(name, known)}")
        elif _resembles(name, known):
            warn(f"notice: {full} ignores the parameter {name}. {suggestion(name, known)}")
        node.undeclare_parameter(name)
    for source, target, _ in addressed:
        is_namesake = target.rpartition("/")[2] == node.get_name() and "*" not in target
        # It may be for a namesake in another namespace, but then this one has its own too.
        if is_namesake and target != full and not given:
            raise InputError(f"{source} is for the node {target}, but this one is {full}")
    is_shared = any("*" in target for _, target, _ in addressed)
    if "--params-file" in arguments and not (given or for_this_node or is_shared):
        warn(f"notice: nothing in the parameter file is for {full}")
    return {name: value for name, value in given.items() if value is not None}


def given_to_own_node(node: Any, config: AgentConfig, prefix: str) -> dict[str, Any]:
    """On a user's node, the parameters that it was started with and that name this agent."""
    given = {}
    for key in _names(config):
        value = value_of(declare(node, prefix + key, None, ignore_override=False))
        node.undeclare_parameter(prefix + key)
        if value is not None:
            given[key] = value
    return given


def _names(config: AgentConfig) -> list[str]:
    of_site = [CAPACITY] if config.live.keep_capacity else []
    return [*changes.settings(config.player), NEIGHBOURS, MEMBERS, *of_site]


def _is_a_slip(name: str, known: Collection[str]) -> bool:
    """One of our names, with a letter wrong or two swapped; or a wrong name in our groups."""
    typed = name.lower().replace("_", ".")
    ours = [each.lower().replace("_", ".") for each in known]
    is_swapped = any(len(each) > 3 and sorted(each) == sorted(typed) for each in ours)
    is_close = bool(difflib.get_close_matches(typed, ours, cutoff=_SURELY_MEANT))
    return name.startswith(("cost.", "set.")) or is_swapped or is_close


def _resembles(name: str, known: Collection[str]) -> bool:
    """Such as `upper` or `shape`, which another node may well have."""
    is_a_leaf = any(each.endswith(f".{name}") for each in known)
    return is_a_leaf or bool(difflib.get_close_matches(name, known, cutoff=_PERHAPS_MEANT))


def _addressed(arguments: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    """The source, the node and the name of each parameter that is addressed to some node.

    ROS passes over a wrong node in silence, and does not tell a node what was meant for it alone.
    """
    for flag, word in pairwise(arguments):
        if flag in ("-p", "--param") and (match := re.match(r"/?([\w/]+):([^=]+):=", word)):
            yield f"-p {word}", f"/{match[1]}", match[2]
        elif flag == "--params-file":
            with suppress(OSError, ValueError, yaml.YAMLError):
                for route in _routes(yaml.safe_load(Path(word).read_text())):
                    if "ros__parameters" in route:
                        cut = route.index("ros__parameters")
                        node = "".join(f"/{key.strip('/')}" for key in route[:cut])
                        yield word, node, ".".join(route[cut + 1 :])


def _routes(data: Any) -> Iterator[list[str]]:
    """The keys that lead to each value of nested mappings."""
    if not isinstance(data, dict):
        yield []
        return
    for key, value in data.items():
        for rest in _routes(value):
            yield [str(key), *rest]
