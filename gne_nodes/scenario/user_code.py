"""Finds and builds a Python cost. This is the only place where a file causes code to run."""

from __future__ import annotations

import importlib
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

import numpy as np

from gne_nodes.files.field import Field
from gne_nodes.game.costs import PythonCost, has_method
from gne_nodes.game.sparse import Sparse

_found_beside: dict[str, Path] = {}


def python_cost(cost: Field, agent: str, folders: Sequence[Path]) -> PythonCost:
    target = cost["python"]
    if not re.fullmatch(r"[\w-]+(\.\w+)*:\w+", str(target.value)):
        target.fail(f"is {target.shown}, but must be module:Class, such as my_costs:Tannery")
    module_name, class_name = target.value.split(":")
    arguments = {key: value for key, value in cost.value.items() if key != "python"}
    for key, value in arguments.items():
        if value is None and key[:1].isdigit():
            cost.keys(["python"])
        if isinstance(value, float) or re.fullmatch(r"[-+]?\d+,\d+", str(value)):
            cost[key].number()
        if isinstance(value, np.ndarray | Sparse) and cost.lines:
            # From a file, and a robot's file will hold it as a list.
            arguments[key] = np.asarray(value).tolist()
    try:
        model = getattr(_import(module_name, folders), class_name)(**arguments)
    except (Exception, SystemExit) as error:
        hint = ""
        if isinstance(error, ModuleNotFoundError):
            hint = ". Put the module beside this file, or on the Python path"
        target.fail(
            f"the cost of {agent} could not be built: {type(error).__name__}: {error}{hint}"
        )
    if not (has_method(model, "gradient") or has_method(model, "value")):
        target.fail(f"{class_name} needs a method value(action, aggregate), or gradient(...)")
    return PythonCost(model, {"python": target.value, **arguments})


def module_beside(module_name: str, folder: Path) -> Path | None:
    top = module_name.split(".")[0]
    return next((p for p in (folder / f"{top}.py", folder / top) if p.exists()), None)


def _import(name: str, folders: Sequence[Path]) -> ModuleType:
    folder = next((folder for folder in folders if module_beside(name, folder)), None)
    if folder is None:
        return importlib.import_module(name)
    top = name.split(".")[0]
    # Two scenarios may each have their own my_costs.py.
    if _found_beside.get(top, folder) != folder:
        for loaded in [key for key in sys.modules if key.split(".")[0] == top]:
            del sys.modules[loaded]
    if top not in sys.modules:
        _found_beside[top] = folder
    sys.path.insert(0, str(folder))
    try:
        importlib.invalidate_caches()
        return importlib.import_module(name)
    finally:
        sys.path.remove(str(folder))
