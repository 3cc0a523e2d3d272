import answers
import networkx as nx
import pytest
from answers import error

import gne_nodes


def test_the_public_names():
    names = {
        "Algorithm",
        "Command",
        "Model",
        "Decision",
        "Faults",
        "History",
        "InfeasibleError",
        "InputError",
        "Result",
    }
    assert set(gne_nodes.__all__) == names | {"Other", "Mean", "Total"} | {
        "build_game",
        "load_game",
        "simulate",
        "solve",
    }
    assert all(callable(getattr(gne_nodes, name)) for name in gne_nodes.__all__)


def test_a_weighted_networkx_graph_and_the_history():
    graph = nx.petersen_graph()
    graph.edges[0, 1]["weight"] = 2.5
    result = gne_nodes.simulate(gne_nodes.load_game(agents=10), graph)
    history = result.history
    assert error(result.actions, answers.cournot(10)) <= 1e-5
    assert history.actions.shape == (len(history.iteration), 10, 1)
    assert (history.iteration[0], history.iteration[-1]) == (0, result.iterations)
    assert history.error[-1] == pytest.approx(error(result.actions, answers.cournot(10)), rel=1e-3)


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (nx.empty_graph(3), "disconnected"),
        (nx.path_graph(4), "4 nodes"),
        (nx.DiGraph([(0, 1), (1, 2)]), "no path along its arcs from tannery, dairy to mill"),
    ],
)
def test_a_bad_graph_is_refused(graph, cause):
    with pytest.raises(gne_nodes.InputError, match=cause):
        gne_nodes.simulate(gne_nodes.load_game("river_basin"), graph)
