"""The distributed algorithms, free of input and output, and the stopping test that they share."""

from __future__ import annotations

from gne_nodes.algorithms.admm import Admm
from gne_nodes.algorithms.forward_backward.recursion import ForwardBackward
from gne_nodes.algorithms.interface import LockstepMethod, Method
from gne_nodes.algorithms.newton.method import Newton
from gne_nodes.algorithms.parise import Parise

ALGORITHMS: dict[str, type[Method]] = {
    "forward-backward": ForwardBackward,
    "newton": Newton,
    "admm": Admm,
    "parise": Parise,
}


def is_lockstep(algorithm: str) -> bool:
    """Such an algorithm needs every link of its graph. The others go on over those that live."""
    return issubclass(ALGORITHMS[algorithm], LockstepMethod)
