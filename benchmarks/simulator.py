"""The simulator against a plain loop for one game, and against itself at ten times the size."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.launching import cournot_error
from benchmarks.table import Row, ratio, require
from gne_nodes.scenario import scenario
from gne_nodes.scenario.problem import Problem, prepare
from gne_nodes.simulation.run import Simulation

# In a new process, counted from after the imports, which would hide the growth.
SCALING = """
import json, sys, time, tracemalloc
from gne_nodes import load_game, simulate
if sys.argv[2] == "memory":
    tracemalloc.start()
began = time.process_time()
result = simulate(load_game(agents=int(sys.argv[1])), "random-regular", algorithm=sys.argv[3])
cost = tracemalloc.get_traced_memory()[1] / 2**20 or time.process_time() - began
print(json.dumps([cost, result.status, result.actions.tolist()]))
"""


def _plain_loop(problem: Problem, iterations: int) -> np.ndarray:
    """Forward-backward for the Cournot game alone, with no stopping test and no history."""
    count, laplacian = problem.game.count, problem.scenario.network.laplacian
    c, kappa_c, gamma = (problem.steps.common[key] for key in ("c", "kappa_c", "gamma"))
    tau, upsilon, alpha = (problem.steps.own[key] for key in ("tau", "upsilon", "alpha"))
    q, own = 1 + 40 * np.arange(count) / count - 60, 1 + 1 / count
    x, u, price, z = np.zeros((4, count))
    for _ in range(iterations):
        l_u, l_price = laplacian @ u, gamma * (laplacian @ price)
        new_x = np.clip(x - tau * (own * x + u + q + price + c * l_u), 0, 10)
        u = u - kappa_c * l_u + new_x - x
        new_z = z + upsilon * l_price
        room = l_price + 1 - (2 * new_x - x) + gamma * (laplacian @ (2 * new_z - z))
        price, x, z = np.maximum(price - alpha * room, 0), new_x, new_z
    return x


def _per_iteration(count: int, topology: str, iterations: int) -> Row:
    problem, times = prepare(scenario.load(agents=count, topology=topology), iterations), []
    for _ in range(7):
        began = time.process_time()
        ours = Simulation(problem).run().frames[-1].action[:, 0]
        between = time.process_time()
        plain = _plain_loop(problem, iterations)
        times.append((between - began, time.process_time() - between))
        require(np.abs(ours - plain).max() < 1e-9, "the simulator and the plain loop differ")
    best = np.min(times, 0) / iterations * 1e6
    return ratio(f"simulator, per iteration, {count:,} agents", *best, "µs", most=1.5)


def _cost(count: int, kind: str, algorithm: str) -> float:
    output = subprocess.run(
        [sys.executable, "-c", SCALING, str(count), kind, algorithm],
        capture_output=True,
        check=True,
        timeout=600,
    )
    cost, status, actions = json.loads(output.stdout)
    require(status == "converged" and cournot_error(np.array(actions)) <= 1e-5, f"{count} agents")
    return cost


def measure() -> Iterator[Row]:
    yield _per_iteration(20, "ring", 2000)
    yield _per_iteration(10_000, "random-regular", 500)
    for algorithm, most in (("forward-backward", 10_000), ("newton", 100_000)):
        for kind, unit, repeats in (("time", "s", 2), ("memory", "MB", 1)):
            costs = [
                min(_cost(count, kind, algorithm) for _ in range(repeats))
                for count in (most, most // 10)
            ]
            yield ratio(
                f"{algorithm} {kind}, {most:,} over {most // 10:,} agents", *costs, unit, most=12
            )
