"""Named topologies, edge lists and networkx graphs, each as a connected `Network`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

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
_ONE_WAY_RING = "one-way-ring"
TOPOLOGIES = (*_FIXED, *_SEEDED, _ONE_WAY_RING)
_FORMS = ("topology", "edges", "arcs", "sequence")
_MOST_TURNS = 1000
Arcs = dict[tuple[int, int], float]
"""The weight from each sender to each listener."""


def _joined(size: int, weights: Arcs) -> Network:
    """These links, and a chain through any parts that they leave apart."""
    parts = csgraph.connected_components(_undirected(size, weights).adjacency)[1]
    firsts = sorted(np.unique(parts, return_index=True)[1].tolist())
    return _undirected(size, weights | dict.fromkeys(pairwise(firsts), 1.0))


def read_network(section: Field, names: Sequence[str], pairs: Arcs | None = None) -> Network:
    """A scenario's `network`. Every agent must be reachable from every other. If it gives no
    links, any `pairs` of agents are linked, and otherwise a ring."""
    given = [key for key in _FORMS if key in section]
    if pairs and not given and not ("seed" in section or "degree" in section):
        return _joined(len(names), pairs)
    if len(given) > 1 and given != ["edges", "arcs"]:
        section.fail(f"has both '{given[0]}' and '{given[-1]}': keep one")
    topology = section.get("topology", "ring").choice(TOPOLOGIES)
    for key in ("seed", "degree"):
        if key in section and topology not in _SEEDED:
            section[key].fail(f"applies only to {' and '.join(_SEEDED)}: remove it")
    size = len(names)
    if "sequence" in section:
        turns = [turn.keys(("edges", "arcs")) for turn in section["sequence"]]
        if not 1 <= len(turns) <= _MOST_TURNS:
            section["sequence"].fail(f"must list 1 to {_MOST_TURNS} rounds")
        network = _in_turns(size, [_arcs(turn, names) for turn in turns])
    elif "arcs" in section:
        network = _in_turns(size, [_arcs(section, names)])
    elif "edges" in section:
        network = _undirected(size, _listed(section["edges"], names, is_one_way=False))
    elif topology == _ONE_WAY_RING:
        network = _in_turns(size, [{(k, (k + 1) % size): 1.0 for k in range(size) if size > 1}])
    else:
        network = _undirected(size, dict.fromkeys(_named(section, topology, size).edges, 1.0))
    _check_reachable(section, network, names)
    return network


def _check_reachable(section: Field, network: Network, names: Sequence[str]) -> None:
    def listed(hops: Any) -> str:
        apart = [names[index] for index in np.flatnonzero(np.isinf(hops)).tolist()]
        return ", ".join(apart[:8]) + (" and others" if len(apart) > 8 else "")

    if apart := listed(network.hops):
        section.fail(
            f"is disconnected: no path leads from {names[0]} to {apart}. Add an edge between the "
            "parts"
        )
    if network.is_one_way:
        hears = sum(network.turns[1:], network.turns[0])
        if apart := listed(csgraph.shortest_path(hears.T, "D", unweighted=True, indices=0)):
            section.fail(f"has no path along its arcs from {names[0]} to {apart}: add an arc")
        if apart := listed(csgraph.shortest_path(hears, "D", unweighted=True, indices=0)):
            section.fail(f"has no path along its arcs from {apart} to {names[0]}: add an arc")


def _undirected(size: int, weights: Arcs, turns: Sequence[Any] = ()) -> Network:
    ends = np.array(list(weights), dtype=np.intp).reshape(-1, 2)
    return Network(size, ends, np.array(list(weights.values()), dtype=float), turns)


def _in_turns(size: int, turns: list[Arcs]) -> Network:
    links = {(min(pair), max(pair)): weight for arcs in turns for pair, weight in arcs.items()}
    matrices = []
    for arcs in turns:
        senders, listeners = np.array(list(arcs), dtype=np.intp).reshape(-1, 2).T
        weights = np.array(list(arcs.values()), dtype=float)
        matrices.append(sparse.csr_matrix((weights, (listeners, senders)), shape=(size, size)))
    return _undirected(size, links, matrices)


def _arcs(turn: Field, names: Sequence[str]) -> Arcs:
    """One round's `edges`, which go both ways, and `arcs`."""
    edges = _listed(turn.get("edges", []), names, is_one_way=False)
    back = {(second, first): weight for (first, second), weight in edges.items()}
    return edges | back | _listed(turn.get("arcs", []), names, is_one_way=True)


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


def _listed(edges: Field, names: Sequence[str], *, is_one_way: bool) -> Arcs:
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
        ends = [index[name] for name in pair]
        first, second = ends if is_one_way else sorted(ends)
        if first == second:
            edge.fail(f"links {pair[0]} to itself: remove it")
        if (first, second) in weights:
            reason = "keep one" if is_one_way else "links go both ways"
            edge.fail(f"repeats the link between {pair[0]} and {pair[1]}: {reason}")
        weights[first, second] = edge[2].positive() if len(edge.value) == 3 else 1.0
    return weights


def from_networkx(given: Any, names: Sequence[str]) -> Network:
    """A graph, or a list of graphs that take turns."""
    if isinstance(given, list | tuple):
        turns = [_links_of(graph, names, given[0], is_whole=False) for graph in given]
        return read_network(Field({"sequence": turns}, "graph"), names)
    return read_network(Field(_links_of(given, names, given, is_whole=True), "graph"), names)


def _links_of(graph: Any, names: Sequence[str], first: Any, *, is_whole: bool) -> dict[str, Any]:
    """Nodes are the agents' names, or 0 to N - 1, or else are taken in the `first` graph's order.
    One graph of several may leave out the agents that are idle in its round."""
    whole = Field(graph, "graph")
    if not isinstance(graph, nx.Graph) or graph.is_multigraph():
        whole.fail("must be a networkx.Graph or DiGraph, or a list of them")
    if is_whole and len(graph) != len(names):
        whole.fail(f"has {len(graph)} nodes, but the game has {len(names)} agents")
    labels = dict(zip(first, names, strict=False))
    if set(graph) <= set(range(len(names))) and (is_whole or set(first) <= set(range(len(names)))):
        labels = dict(enumerate(names))
    elif {str(node) for node in graph} & set(names):
        labels = {node: str(node) for node in graph}
    elif len(first) != len(names) or not set(graph) <= set(first):
        whole.fail(f"must have the agents' names as its nodes, or 0 to {len(names) - 1}")
    links = [
        [labels[a], labels[b], weight] for a, b, weight in graph.edges(data="weight", default=1)
    ]
    return {"arcs" if graph.is_directed() else "edges": links}
