import cvxpy as cp

from gne_nodes import Model


def pump(worth):
    flow = cp.Variable(name="flow", nonneg=True)
    worth = cp.Parameter(name="worth", value=worth)
    return Model(
        action=[flow],
        cost=flow**2 / 2 - worth * flow + 7 * cp.pos(flow - 4),
        constraints=[cp.norm(cp.hstack([flow, 6])) <= 10],
        usage=flow,
    )
