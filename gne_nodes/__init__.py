"""Distributed generalized Nash equilibrium seeking, as ROS 2 nodes and as a simulator."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gne_nodes.algorithms.first_order.public import Algorithm
    from gne_nodes.api import History, Result, build_game, load_game, simulate, solve
    from gne_nodes.errors import InfeasibleError, InputError
    from gne_nodes.modelling.model import Model
    from gne_nodes.modelling.others import Mean, Other, Total
    from gne_nodes.protocol.messages.telemetry import Command, Decision
    from gne_nodes.ros.embedded import Agent as Agent
    from gne_nodes.simulation.faults import Faults

__version__ = "0.4.0"
# `Agent` is public too, but needs rclpy, which `import *` must not.
__all__ = [
    "Algorithm",
    "Command",
    "Decision",
    "Faults",
    "History",
    "InfeasibleError",
    "InputError",
    "Mean",
    "Model",
    "Other",
    "Result",
    "Total",
    "build_game",
    "load_game",
    "simulate",
    "solve",
]
_MODULES = {
    "Model": "modelling.model",
    "Other": "modelling.others",
    "Mean": "modelling.others",
    "Total": "modelling.others",
    "Algorithm": "algorithms.first_order.public",
    "Agent": "ros.embedded",
    "Command": "protocol.messages.telemetry",
    "Decision": "protocol.messages.telemetry",
}


def __getattr__(name: str) -> Any:
    # On first use, so that a robot never imports SciPy or networkx.
    if name in __all__ or name in _MODULES:
        module = "errors" if name.endswith("Error") else _MODULES.get(name, "api")
        return getattr(importlib.import_module(f"gne_nodes.{module}"), name)
    raise AttributeError(f"module 'gne_nodes' has no attribute {name!r}")
