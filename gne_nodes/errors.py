"""The failures that a user can mend, each with a message that says how."""

from __future__ import annotations

import importlib
import logging
from types import ModuleType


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


def require(module: str, purpose: str) -> ModuleType:
    """Import an optional library, or say in one line how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.split(".")[0]
        raise InputError(f"{purpose} needs the {package} library: pip install {package}") from None
