"""Builds a Python cost from its entry in a file."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.files import user_code
from gne_nodes.files.field import Field, spelt_as
from gne_nodes.game.sparse import Sparse
from gne_nodes.game.terms.python import PythonCost, has_method


def keywords(given: Field) -> dict[str, Any]:
    """The keys beside `python`, which are the arguments of the user's code."""
    arguments = {key: value for key, value in given.value.items() if key != "python"}
    for key, value in arguments.items():
        if value is None and key[:1].isdigit():
            given.keys(["python"])
        if isinstance(value, float) or re.fullmatch(r"[-+]?\d+,\d+", str(value)):
            given[key].number()
        if isinstance(value, np.ndarray | Sparse) and given.lines:
            # From a file, and a robot's file will hold it as a list.
            arguments[key] = np.asarray(value).tolist()
    return arguments


def spelt_for(code: Callable[..., Any], arguments: dict[str, Any]) -> dict[str, Any]:
    """With each keyword in the letter case that the code gives it, since headers may have any."""
    try:
        names = inspect.signature(code).parameters
    except (TypeError, ValueError):
        return arguments
    spelt = {spelt_as(key, names): value for key, value in arguments.items()}
    return spelt if len(spelt) == len(arguments) else arguments


def python_cost(cost: Field, agent: str, folders: Sequence[Path]) -> PythonCost:
    """Build the user's class with the entry's keywords. This runs the user's code."""
    target = cost["python"]
    if not user_code.is_target(target.value):
        target.fail(f"is {target.shown}, but must be module:Class, such as my_costs:Tannery")
    arguments = keywords(cost)
    try:
        code = user_code.load(target.value, folders)
        model = code(**(arguments := spelt_for(code, arguments)))
    except (Exception, SystemExit) as error:
        target.fail(f"the cost of {agent} could not be built: {user_code.cause_of(error)}")
    if not (has_method(model, "gradient") or has_method(model, "value")):
        target.fail(f"{target.value} needs a method value(action, aggregate), or gradient(...)")
    return PythonCost(model, {"python": target.value, **arguments})
