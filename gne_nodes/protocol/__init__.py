"""One agent as a state machine: bytes and time go in, bytes come out. It needs only numpy."""

from __future__ import annotations

from gne_nodes.algorithms import is_lockstep
from gne_nodes.protocol.asynchronous import AsynchronousMachine
from gne_nodes.protocol.lockstep import LockstepMachine
from gne_nodes.protocol.machine import Machine


def machine_for(algorithm: str) -> type[Machine]:
    return LockstepMachine if is_lockstep(algorithm) else AsynchronousMachine
