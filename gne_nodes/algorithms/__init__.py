"""The distributed algorithms, free of input and output, and the stopping test that they share."""

from __future__ import annotations

from gne_nodes.algorithms.admm import Admm
from gne_nodes.algorithms.base import Algorithm, LockstepAlgorithm
from gne_nodes.algorithms.forward_backward import ForwardBackward
from gne_nodes.algorithms.parise import Parise

ALGORITHMS: dict[str, type[Algorithm]] = {
    "forward-backward": ForwardBackward,
    "admm": Admm,
    "parise": Parise,
}


def is_lockstep(algorithm: str) -> bool:
    return issubclass(ALGORITHMS[algorithm], LockstepAlgorithm)
