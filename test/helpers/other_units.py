"""A planted game, written again in other units, with other origins and with stiff entries."""

from typing import NamedTuple

import numpy as np
from general_games import Planted, planted_game

import gne_nodes


class Rewritten(NamedTuple):
    """An entry is `origin + unit * plain`."""

    plain: Planted
    agents: list
    keys: dict
    units: list
    origins: list

    @property
    def game(self):
        return gne_nodes.build_game(self.agents, **self.keys)

    def in_plain_units(self, actions):
        return [(x - o) / u for x, o, u in zip(actions, self.origins, self.units, strict=True)]

    def worst_error(self, actions):
        found = self.in_plain_units(actions)
        return max(np.abs(x - y).max() for x, y in zip(found, self.plain.answer, strict=True))


def _set_in(region, unit, origin, rng, no_bound):
    moved = {
        side: np.clip(origin + unit * region[side], -no_bound, no_bound)
        for side in ("lower", "upper")
    }
    rows = {"G": region.get("G"), "E": region.get("E")}
    limits = {"G": region.get("h"), "E": region.get("e")}
    if "total" in region:
        none = rows["E"] is None
        rows["E"] = np.vstack([*([] if none else [rows["E"]]), np.ones(len(unit))])
        limits["E"] = np.append([] if none else limits["E"], region["total"])
    for matrix, vector in ("Gh", "Ee"):
        if rows[matrix] is not None:
            factor = 10 ** rng.uniform(-3, 3, len(limits[matrix]))
            moved[matrix] = factor[:, None] * rows[matrix] / unit
            moved[vector] = factor * limits[matrix] + moved[matrix] @ origin
    if "radius" in region:
        moved |= {"center": origin + unit * region["center"], "radius": unit[0] * region["radius"]}
    return moved


def rewritten(seed, kind="strong"):
    """The bits of the seed choose among units, origins, a stiff entry, and 1e20 for no bound."""
    plain, rng = planted_game(seed, kind), np.random.default_rng([seed, 5])
    has_units, has_origins, is_stiff, has_big_bounds = (seed >> bit & 1 for bit in range(4))
    units, origins = [], []
    for agent, answer in zip(plain.agents, plain.answer, strict=True):
        # A ball stays one only if all its entries have one unit.
        count = 1 if "radius" in agent["set"] else len(answer)
        units.append(np.resize(10 ** (has_units * rng.uniform(-4.5, 4.5, count)), len(answer)))
        is_moved = has_origins * (rng.random(len(answer)) < 0.6)
        origins.append(units[-1] * is_moved * rng.uniform(-5e6, 5e6, len(answer)))
    stiffness = [np.zeros(len(unit)) for unit in units]
    usual = np.abs(plain.jacobian).max() or np.abs(plain.agents[0]["cost"]["q"]).max()
    for k, unit in enumerate(units):
        if is_stiff and (k == 0 or rng.random() < 0.3):
            entry = rng.integers(len(unit))
            stiffness[k][entry] = usual * 10 ** rng.uniform(6, 10)
    shifts = [origin / unit for origin, unit in zip(origins, units, strict=True)]
    pulls = np.split(plain.jacobian @ np.concatenate(shifts), np.cumsum(list(map(len, units))))
    money, agents, keys = 10 ** rng.uniform(-6, 6), [], dict(plain.keys)
    linear = [
        agent["cost"]["q"] - pulls[k] - stiffness[k] * (plain.answer[k] + shifts[k])
        for k, agent in enumerate(plain.agents)
    ]
    # A scenario takes no number beyond 1e30.
    largest = max(np.abs(q / unit).max() for q, unit in zip(linear, units, strict=True))
    money *= 1e29 / max(money * largest, 1e29)
    for k, agent in enumerate(plain.agents):
        unit, cost = units[k], agent["cost"]
        own = cost["Q"] + np.diag(stiffness[k])
        written = {
            "cost": {
                "Q": money * own / np.outer(unit, unit),
                "C": money * cost["C"],
                "q": money * linear[k] / unit,
            },
            "set": _set_in(agent["set"], unit, origins[k], rng, 1e20 if has_big_bounds else np.inf),
            "contribution": agent["contribution"] / unit,
        }
        if "usage" in agent:
            written["usage"] = agent["usage"] / unit
            keys["capacity"] = keys["capacity"] + written["usage"] @ origins[k]
        agents.append(written)
    return Rewritten(plain, agents, keys, units, origins)
