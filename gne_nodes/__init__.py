"""Distributed generalized Nash equilibrium seeking, as ROS 2 nodes and as a simulator."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gne_nodes.api import History, Result, build_game, load_game, simulate, solve
    from gne_nodes.errors import InfeasibleError, InputError
    from gne_nodes.simulation.faults import Faults

__version__ = "0.1.0"
__all__ = [
    "Faults",
    "History",
    "InfeasibleError",
    "InputError",
    "Result",
    "build_game",
    "load_game",
    "simulate",
    "solve",
]


def __getattr__(name: str) -> Any:
    # On first use, so that a robot never imports SciPy or networkx.
    if name in __all__:
        module = "errors" if name.endswith("Error") else "api"
        return getattr(importlib.import_module(f"gne_nodes.{module}"), name)
    raise AttributeError(f"module 'gne_nodes' has no attribute {name!r}")
