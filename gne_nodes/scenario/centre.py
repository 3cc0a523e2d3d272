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


def tree_from(network: Network, root: int) -> tuple[list[int], list[int], int]:
    """`newton`'s tree, in which a link's length is one over its weight: all agents with parents
    before their children, each agent's parent, and the depth."""
    lengths = network.adjacency.power(-1.0)
    parents = csgraph.dijkstra(lengths, indices=root, return_predecessors=True)[1]
    tree = csgraph.reconstruct_path(lengths, parents)
    order = csgraph.breadth_first_order(tree, root, return_predecessors=False)
    depth = csgraph.dijkstra(tree, indices=root, unweighted=True).max()
    return order.tolist(), parents.tolist(), int(depth)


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
