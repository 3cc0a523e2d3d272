"""Each kind of method as one agent runs it: messages in, an iterate or a question out."""

from __future__ import annotations

from gne_nodes.algorithms.interface import Driver
from gne_nodes.protocol.drivers.admm import AdmmSolver
from gne_nodes.protocol.drivers.base import Solver
from gne_nodes.protocol.drivers.lockstep import LockstepSolver
from gne_nodes.protocol.drivers.newton import NewtonSolver

SOLVERS: dict[Driver, type[Solver]] = {
    Driver.LOCKSTEP: LockstepSolver,
    Driver.ASYNCHRONOUS: AdmmSolver,
    Driver.SWEEPS: NewtonSolver,
}
