"""The failures that a user can mend, each with a message that says how."""

from __future__ import annotations

import importlib
import logging
import re
from types import ModuleType

SINGULAR = "an agent's equations were singular"
"""A failure of one step, which is no fault of the game."""


class InputError(ValueError):
    """A file, an option or an installation is wrong, and nothing was started."""


class InfeasibleError(InputError):
    """No actions satisfy the shared constraints."""


class EmptySetError(InputError):
    """No point satisfies all the keys of a set."""


class SolverError(RuntimeError):
    """Something failed for one agent while it computed."""


class CostError(SolverError):
    """A user's Python cost raised, or returned something unusable."""


class NoAnswerError(RuntimeError):
    """A running agent was not found in time."""


def notify(text: str) -> None:
    """Tell the user in one line, on standard error unless they have set up logging."""
    logging.getLogger("gne_nodes").warning("notice: %s", text)


def has_library(module: str, oldest: tuple[int, ...] = ()) -> bool:
    """One that is too old, or that does not import, counts as missing."""
    try:
        package = importlib.import_module(module.split(".")[0])
        importlib.import_module(module)
    except ImportError:
        return False
    version = re.findall(r"\d+", getattr(package, "__version__", ""))
    return tuple(map(int, version)) >= oldest


def require(module: str, purpose: str, oldest: tuple[int, ...] = ()) -> ModuleType:
    """Import an optional library, or say in one line how to get it."""
    if not has_library(module, oldest):
        wanted = module.split(".")[0]
        if oldest:
            wanted += f">={'.'.join(map(str, oldest))}"
        raise InputError(
            f"{purpose} needs the Python library {wanted}. Where your system does not package it: "
            f"python3 -m venv --system-site-packages env && env/bin/pip install '{wanted}', and "
            "then run env/bin/python -m gne_nodes"
        )
    return importlib.import_module(module)
