"""Named topologies, edge lists and networkx graphs, each as a connected `Network`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import networkx as nx
import numpy as np

from gne_nodes.files import limits
from gne_nodes.files.field import Field, suggestion
from gne_nodes.scenario.network import Network

DEFAULT_DEGREE = 4


def _grid(size: int) -> nx.Graph:
    columns = math.isqrt(size - 1) + 1
    full = nx.grid_2d_graph(-(-size // columns), columns)
    return nx.convert_node_labels_to_integers(full, ordering="sorted").subgraph(range(size))


def _random_regular(size: int, degree: int, seed: int) -> nx.Graph:
    for attempt in range(100):
        graph = nx.random_regular_graph(degree, size, seed + 7919 * attempt)
        if nx.is_connected(graph):
            break
    return graph


_FIXED: dict[str, Callable[[int], nx.Graph]] = {
    "ring": lambda size: nx.cycle_graph(size) if size > 2 else nx.path_graph(size),
    "star": lambda size: nx.star_graph(size - 1),
    "path": nx.path_graph,
    "complete": nx.complete_graph,
    "grid": _grid,
}
_SEEDED: dict[str, Callable[[int, int, int], nx.Graph]] = {
    "small-world": lambda size, k, seed: nx.connected_watts_strogatz_graph(size, k, 0.2, seed=seed),
    "random-regular": _random_regular,
}
TOPOLOGIES = (*_FIXED, *_SEEDED)


def read_network(section: Field, names: Sequence[str]) -> Network:
    if "edges" in section and "topology" in section:
        section.fail("has both 'topology' and 'edges': keep one")
    topology = section.get("topology", "ring").choice(TOPOLOGIES)
    for key in ("seed", "degree"):
        if key in section and topology not in _SEEDED:
            section[key].fail(f"applies only to {' and '.join(_SEEDED)}: remove it")
    if "edges" in section:
        network = _listed(section["edges"], names)
    else:
        ends = np.array(list(_named(section, topology, len(names)).edges), dtype=np.intp)
        network = Network(len(names), ends.reshape(-1, 2), np.ones(len(ends)))
    if not network.is_connected:
        apart = [names[index] for index in np.flatnonzero(np.isinf(network.hops)).tolist()]
        section.fail(
            f"is disconnected: no path leads from {names[0]} to {', '.join(apart[:8])}"
            f"{' and others' if len(apart) > 8 else ''}. Add an edge between the parts"
        )
    return network


def _named(section: Field, topology: str, size: int) -> nx.Graph:
    degree = size - 1 if topology == "complete" else section.get("degree", DEFAULT_DEGREE).whole()
    if size * min(degree, size) > 2 * limits.EDGES:
        section.fail(f"has over {limits.EDGES:,} edges, the limit: choose a sparser topology")
    if topology in _FIXED:
        return _FIXED[topology](size)
    if degree >= size - 1:
        return nx.complete_graph(size)
    if degree % 2 and (topology == "small-world" or size % 2):
        section["degree"].fail(f"is {degree}, but {topology} on {size} agents needs an even degree")
    return _SEEDED[topology](size, degree, section.get("seed", 0).whole())


def _listed(edges: Field, names: Sequence[str]) -> Network:
    index = {name: number for number, name in enumerate(names)}
    weights: dict[tuple[int, int], float] = {}
    for edge in edges:
        if not edge.is_list or len(edge.value) not in (2, 3):
            edge.fail(
                f"is {edge.shown}, but must be [name, name] or [name, name, weight], with a point "
                "for decimals, not a comma"
            )
        pair = [edge[end].text().strip() for end in (0, 1)]
        for name in pair:
            if name not in index:
                edge.fail(f"names '{name}', which is no agent. {suggestion(name, names)}")
        first, second = sorted(index[name] for name in pair)
        if first == second:
            edge.fail(f"links {pair[0]} to itself: remove it")
        if (first, second) in weights:
            edge.fail(f"repeats the link between {pair[0]} and {pair[1]}: links go both ways")
        weights[first, second] = edge[2].positive() if len(edge.value) == 3 else 1.0
    ends = np.array(list(weights), dtype=np.intp).reshape(-1, 2)
    return Network(len(names), ends, np.array(list(weights.values())))


def from_networkx(graph: Any, names: Sequence[str]) -> Network:
    """Nodes are the agents' names, or 0 to N - 1, or else are taken in the graph's own order."""
    whole = Field(graph, "graph")
    if not isinstance(graph, nx.Graph) or graph.is_directed() or graph.is_multigraph():
        whole.fail("must be an undirected networkx.Graph")
    if len(graph) != len(names):
        whole.fail(f"has {len(graph)} nodes, but the game has {len(names)} agents")
    labels = dict(zip(graph, names, strict=True))
    if set(graph) == set(range(len(names))):
        labels = dict(enumerate(names))
    elif {str(node) for node in graph} & set(names):
        labels = {node: str(node) for node in graph}
    edges = [
        [labels[a], labels[b], weight] for a, b, weight in graph.edges(data="weight", default=1)
    ]
    return read_network(Field({"edges": edges}, "graph"), names)
