"""Each algorithm as one agent runs it: messages in, an iterate or a question out."""

from __future__ import annotations

from gne_nodes.algorithms import is_lockstep
from gne_nodes.protocol.drivers.admm import AdmmSolver
from gne_nodes.protocol.drivers.base import Solver
from gne_nodes.protocol.drivers.lockstep import LockstepSolver
from gne_nodes.protocol.drivers.newton import NewtonSolver


def solver_for(algorithm: str) -> type[Solver]:
    if algorithm == "newton":
        return NewtonSolver
    return LockstepSolver if is_lockstep(algorithm) else AdmmSolver
