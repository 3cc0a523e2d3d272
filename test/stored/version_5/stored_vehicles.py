import cvxpy as cp
import numpy as np

from gne_nodes import Model, Other


def car(ahead=None):
    place = cp.Variable(name="place")
    shared = {"gap": Other(ahead, "place") - place >= 3} if ahead else {}
    return Model([place], cp.square(place - 10), shared=shared)


def rover(x):
    position = cp.Variable((3, 2), name="position")
    here = cp.Parameter(2, name="here", value=np.array([x, 0.0]))
    moves = position - cp.vstack([here[None], position[:-1]])
    cost = cp.sum_squares(position - np.tile([-x, 0], (3, 1)))
    return Model([position], cost, [cp.abs(moves) <= 0.5], state={"position": here})
