"""Six shuttles' inputs over a closed loop, and DAQP's answer and time for each round of them."""

import time
from functools import cache
from typing import NamedTuple

import daqp
import numpy as np
from scipy.linalg import block_diag

import gne_nodes

STEPS = 10
ROUNDS = 120  # one whole cycle of hurrying and crawling
_EQUALITY = 5  # DAQP's code for such a row


class Round(NamedTuple):
    inputs: list[dict]
    """For each shuttle of the scenario `shuttles`."""
    for_models: list[dict]
    """The same speeds, for `powered_shuttles`."""
    answer: np.ndarray
    seconds: float
    """The processor time of DAQP on the whole fleet's potential, from cold."""


@cache
def rounds() -> list[Round]:
    players = gne_nodes.load_game("shuttles").players
    count, size = len(players), 2 * STEPS
    draw = np.hstack([np.asarray(player.contribution) for player in players])
    own = [p.cost.Q + p.contribution.T @ p.cost.C @ p.contribution / count for p in players]
    curvature = block_diag(*own) + draw.T @ players[0].cost.C @ draw / count
    rows = np.vstack([block_diag(*(player.set.E for player in players)), draw])
    upper = np.concatenate([player.set.upper for player in players])
    kinds = np.repeat([0, _EQUALITY, 0], [count * size, count * STEPS, STEPS]).astype(np.intc)
    speeds, found = np.zeros(count), []
    for step in range(ROUNDS):
        times = 1.7 * np.arange(count)[:, None] + 0.1 * (step + 1 + np.arange(STEPS))
        wanted = np.where(times % 12 < 8, 2.0, 0.4)
        starts, linear = np.zeros((count, STEPS)), np.hstack([0 * wanted, -4 * wanted])
        starts[:, 0] = 0.95 * speeds
        most = np.concatenate([upper, starts.ravel(), np.full(STEPS, 5.0)])
        least = np.concatenate([0 * upper, starts.ravel(), np.full(STEPS, -1e30)])
        began = time.process_time()
        answer = daqp.solve(curvature, linear.ravel(), rows, most, least, kinds.copy())[0]
        seconds, answer = time.process_time() - began, answer.reshape(count, size)
        inputs = [{"set.e": e, "cost.q": q} for e, q in zip(starts, linear, strict=True)]
        for_models = [{"measured": s, "wanted": w} for s, w in zip(speeds, wanted, strict=True)]
        found.append(Round(inputs, for_models, answer, seconds))
        speeds = answer[:, STEPS] - 0.01 * speeds
    return found
