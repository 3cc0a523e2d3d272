import cvxpy as cp

from gne_nodes import Model


def buyer(budget):
    flow = cp.Variable(name="flow")
    budget = cp.Parameter(name="budget", value=budget, nonneg=True)
    return Model([flow], -budget * cp.log(flow), [cp.rel_entr(flow, 1 + flow) <= 5], usage=flow)
