"""How near each agent is to the centre of the graph."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from gne_nodes.scenario.network import Network

_MOST_EXACT = 1000
_LANDMARKS = 6


def hops_from(network: Network, agents: int | NDArray[np.intp]) -> NDArray[np.intp]:
    """The number of links on the shortest way from these agents to each."""
    return csgraph.shortest_path(network.adjacency, "D", unweighted=True, indices=agents).astype(
        int
    )


def eccentricities(network: Network) -> NDArray[np.intp]:
    """The hops to the furthest agent. On a large graph, to the furthest of a few far ones."""
    if network.size <= _MOST_EXACT:
        return hops_from(network, np.arange(network.size)).max(0)
    furthest = np.zeros(network.size, dtype=np.intp)
    nearest = network.hops.astype(np.intp)
    for _ in range(_LANDMARKS):
        hops = hops_from(network, int(nearest.argmax()))
        furthest, nearest = np.maximum(furthest, hops), np.minimum(nearest, hops)
    return furthest
