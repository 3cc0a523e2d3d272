"""`gne_nodes.solve` against cvxpy with Clarabel, modelling included, and the largest market."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator

import cvxpy
import large_games
import numpy as np

import gne_nodes
from benchmarks.table import Row, ratio, require


def _charging(count: int, slots: int) -> Row:
    rng = np.random.default_rng(0)
    tariff = 20 + 10 * np.cos(np.arange(slots) * 2 * np.pi / slots)
    plugged = np.abs(np.arange(slots) - slots / 2) < rng.uniform(0.3, 0.5, (count, 1)) * slots
    upper = plugged * rng.choice([3.7, 7.4], (count, 1))
    needs, wear = upper.sum(1) * rng.uniform(0.2, 0.5, count), rng.uniform(0.5, 1.5, count)
    capacity = 1.6 * needs.sum() / slots

    def ours() -> np.ndarray:
        agents = [
            {"cost": {"Q": w, "C": 1.5, "q": tariff}, "set": {"lower": 0, "upper": u, "total": n}}
            for w, u, n in zip(wear, upper, needs, strict=True)
        ]
        return gne_nodes.solve(gne_nodes.build_game(agents, capacity=capacity)).actions

    def theirs() -> np.ndarray:
        x = cvxpy.Variable((count, slots), nonneg=True)
        load = cvxpy.sum(x, 0)
        own = cvxpy.sum_squares(cvxpy.multiply(np.sqrt(wear + 1.5 / count)[:, None], x))
        potential = (own + 1.5 / count * cvxpy.sum_squares(load)) / 2 + tariff @ load
        rules = [x <= upper, cvxpy.sum(x, 1) == needs, load <= capacity]
        cvxpy.Problem(cvxpy.Minimize(potential), rules).solve(solver="CLARABEL")
        return x.value

    return beside_cvxpy(f"{count} vehicles × {slots} slots", ours, theirs, most=1.5)


def beside_cvxpy(what: str, ours: Callable, theirs: Callable, most: float) -> Row:
    """The best of four runs of each, in turn."""
    times, answers = [], []
    for solver in (ours, theirs) * 4:
        began = time.perf_counter()
        answers.append(solver())
        times.append(time.perf_counter() - began)
    require(np.linalg.norm(answers[0] - answers[1]) <= 1e-2 * np.linalg.norm(answers[1]), what)
    return ratio(f"solve over cvxpy, {what}", min(times[::2]), min(times[1::2]), "s", most=most)


def _large(what: str, keys: dict, most: float) -> Row:
    def ours() -> np.ndarray:
        return gne_nodes.solve(gne_nodes.build_game(**keys)).actions

    return beside_cvxpy(what, ours, lambda: large_games.by_cvxpy(**keys), most)


def _memory() -> Row:
    code = (
        "import benchmarks, gne_nodes, large_games\n"
        "gne_nodes.solve(gne_nodes.build_game(**large_games.vehicles(200, 240)))\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    peak = int(subprocess.check_output([sys.executable, "-c", code], timeout=300)) / 1024
    return Row("peak memory, 200 vehicles × 240 slots", f"{peak:.0f} MB", "<= 250 MB", peak <= 250)


def _market() -> Iterator[Row]:
    from field_games import peer_to_peer

    agents, keys = peer_to_peer(96)
    x = [cvxpy.Variable(384) for _ in agents]
    parts = [agent["contribution"] @ own for agent, own in zip(agents, x, strict=True)]
    potential, rules = 10 / 12 * sum(map(cvxpy.sum_squares, (*parts, sum(parts)))), []
    for agent, own in zip(agents, x, strict=True):
        cost, region = agent["cost"], agent["set"]
        potential += cost["Q"] @ cvxpy.square(own) / 2 + cost["q"] @ own
        rules += [own >= region["lower"], own <= region["upper"], region["E"] @ own == region["e"]]
    rules.append(sum(agent["usage"] @ own for agent, own in zip(agents, x, strict=True)) == 0)
    cvxpy.Problem(cvxpy.Minimize(potential), rules).solve(solver="CLARABEL")
    answer = np.array([own.value for own in x])
    for what, most in (("solved", 60), ("simulated under newton", 120)):
        began, game = time.perf_counter(), gne_nodes.build_game(agents, **keys)
        found = (
            gne_nodes.solve(game) if most == 60 else gne_nodes.simulate(game, algorithm="newton")
        )
        seconds = time.perf_counter() - began
        require(
            np.linalg.norm(found.actions - answer) <= 1e-4 * np.linalg.norm(answer), "the market"
        )
        yield Row(
            f"the 96-slot market, {what}", f"{seconds:.0f} s", f"<= {most} s", seconds <= most
        )


def measure() -> Iterator[Row]:
    yield _charging(200, 24)
    yield _charging(50, 96)
    yield _large("4 batteries × 96 slots", large_games.batteries(96), 10)
    yield _large("4 batteries × 288 slots", large_games.batteries(288), 15)
    yield _large("200 vehicles × 240 slots", large_games.vehicles(200, 240), 2)
    yield _memory()
    yield _large("12 plants' reserves", large_games.reserves(), 10)
    yield from _market()
