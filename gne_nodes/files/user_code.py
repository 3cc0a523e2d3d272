"""Loads `module:name` from a user's code. Only through here does a file cause a module to run."""

from __future__ import annotations

import importlib
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

_found_beside: dict[str, Path] = {}


def is_target(text: Any) -> bool:
    """Whether it has the form `module:name`."""
    return bool(re.fullmatch(r"[\w-]+(\.\w+)*:\w+", str(text)))


def load(target: str, folders: Sequence[Path]) -> Any:
    """Raises whatever the module raises."""
    module, name = target.split(":")
    return getattr(_import(module, folders), name)


def cause_of(error: BaseException) -> str:
    """A failure of a user's code, in one line."""
    cause = f"{type(error).__name__}: {error}"
    if isinstance(error, ModuleNotFoundError):
        return f"{cause}. Put the module beside this file, or on the Python path"
    return cause


def module_beside(module_name: str, folder: Path) -> Path | None:
    """The file or the package of this module in a folder, if it is there."""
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
