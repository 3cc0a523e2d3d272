"""A problem, cut into what each robot and the monitor may know."""

from __future__ import annotations

import secrets
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.first_order.method import LockstepMethod
from gne_nodes.files.user_code import is_target, module_beside
from gne_nodes.fleet import agent_file, manifest
from gne_nodes.fleet.joining import RunningFleet
from gne_nodes.fleet.manifest import Manifest
from gne_nodes.game.terms.python import PythonCost
from gne_nodes.names import wire_id
from gne_nodes.protocol.config import AgentConfig, Mixing
from gne_nodes.scenario.centre import eccentricities
from gne_nodes.scenario.problem import Problem

DEPLOYED_TIMEOUT = 60.0


def describe(
    problem: Problem, *, run: int | None = None, timeout: float = DEPLOYED_TIMEOUT
) -> Manifest:
    """`timeout` holds where the scenario gives none."""
    scenario, game = problem.scenario, problem.game
    is_planar = bool(set(game.shown_sizes) == {2} == set(game.sizes) and game.constraints)
    usage = np.array([np.asarray(p.usage) for p in game.players]) if is_planar else np.zeros(1)
    is_planar = is_planar and bool((usage == usage[0]).all())
    is_planar = is_planar and bool((game.market.signs > 0).all())
    return Manifest(
        run=secrets.randbits(48) if run is None else run,
        title=Path(scenario.source).stem,
        names=game.names,
        algorithm=problem.steps.algorithm,
        tolerance=problem.rules.tolerance,
        timeout=scenario.setting("network", "timeout", timeout).number(),
        edges=tuple(zip(*scenario.network.ends.T.tolist(), strict=True)),
        **({} if scenario.private else reference_keys(problem)),
        resources=game.market.resources,
        parts={player.name: player.parts for player in game.players if player.parts},
        keep_apart=scenario.keep_apart,
        has_ports=any(reading.agent for player in game.players for reading in player.readings),
        bytes_per_round=_bytes_per_round(problem),
        region=np.c_[usage[0], game.capacity / game.count]
        if is_planar and not scenario.private
        else None,
    )


def _bytes_per_round(problem: Problem) -> float | None:
    """What the whole fleet's rounds carry over all links, with no headers and no votes."""
    game, network, method = problem.game, problem.scenario.network, problem.method
    if not method.traits.has_rounds:
        return None
    width: float = 2 * (game.aggregate_size + game.constraints)
    if issubclass(method, LockstepMethod):
        first = method(
            DenseGame(game.players[:1], game.count), problem.steps.of_agent(0), np.ones(1)
        )
        rounds = method.rounds_per_iteration(problem.steps)
        width = float(np.mean([first.width(rounds + k) for k in range(rounds)]))
    return 8 * width * network.messages_per_round


def reference_keys(problem: Problem) -> dict[str, Any]:
    """A manifest's `reference` and `scales`."""
    if (reference := problem.study.reference) is None:
        return {}
    scales = problem.study.scales.entries.reshape(problem.game.start.shape)
    return {"reference": reference, "scales": problem.game.shown(scales)}


def ranks(problem: Problem) -> list[int]:
    """A sweep's length matters only to `newton`. The others' votes begin at the first agent."""
    if not problem.method.traits.has_rounds:
        return eccentricities(problem.scenario.network).tolist()
    return [0] + [1] * (problem.game.count - 1)


def root_of(problem: Problem) -> int:
    """The agent that the fleet will choose."""
    rank, names = np.array(ranks(problem)), problem.game.names
    return min(np.flatnonzero(rank == rank.min()).tolist(), key=lambda k: wire_id(names[k]))


def _mixings(problem: Problem) -> list[Mixing | None]:
    """Each agent's rows of the matrices that the method mixes with."""
    names, network = problem.game.names, problem.scenario.network
    if (kind := getattr(problem.method, "mixing", None)) is None:
        return [None] * len(names)
    rows: list[list[dict[str, float]]] = [[] for _ in names]
    listeners: list[set[str]] = [set() for _ in names]
    for matrix in network.mixing(kind):
        for agent, name in enumerate(names):
            row = slice(*matrix.indptr[agent : agent + 2])
            senders, weights = matrix.indices[row].tolist(), matrix.data[row].tolist()
            rows[agent].append({names[k]: w for k, w in zip(senders, weights, strict=True)})
            for sender in set(senders) - {agent}:
                listeners[sender].add(name)
    return [
        Mixing(tuple(own), tuple(sorted(heard_by)), not network.is_fixed)
        for own, heard_by in zip(rows, listeners, strict=True)
    ]


def configs(problem: Problem, fleet: Manifest) -> list[AgentConfig]:
    """What each robot is told, in the scenario's order."""
    scenario, rank, mixings = problem.scenario, ranks(problem), _mixings(problem)
    capacity = problem.game.capacity if scenario.live.keep_capacity else np.zeros(0)
    return [
        AgentConfig(
            player=player,
            neighbours={fleet.names[j]: w for j, w in scenario.network.neighbours(index).items()},
            fleet_size=problem.game.count,
            run=fleet.run,
            rank=rank[index],
            method=problem.method,
            mixing=mixings[index],
            steps=problem.steps.of_agent(index),
            rules=problem.rules,
            timeout=fleet.timeout,
            live=scenario.live,
            keep_apart=scenario.keep_apart,
            capacity=capacity,
            private=player.name in scenario.private,
        )
        for index, player in enumerate(scenario.players)
    ]


def write_files(
    folder: Path, problem: Problem, fleet: Manifest, running: RunningFleet | None = None
) -> None:
    """Write each robot's file, and the monitor's. They may be for a fleet that is `running`."""
    folder.mkdir(parents=True, exist_ok=True)
    has_shares = problem.game.constraints and not problem.scenario.live.keep_capacity
    shares = {player.name: player.share for player in problem.game.players}
    for config in configs(problem, fleet):
        path = agent_file.path_in(folder, config.player.name)
        if running is not None and running.capacity is not None:
            config = replace(config, capacity=running.capacity)
        agent_file.write(path, config, shares if running is not None and has_shares else None)
    fleet.write(folder / manifest.FILE_NAME)


def copy_cost_modules(folder: Path, problem: Problem) -> list[str]:
    """Copy the Python costs and the algorithm that lie beside the scenario, and name them."""
    costs = [p.cost for p in problem.scenario.players if isinstance(p.cost, PythonCost)]
    modules = {
        module_beside(cost.source["python"].split(":")[0], problem.scenario.folder)
        for cost in costs
    }
    if is_target(problem.method.name):
        places = (
            module_beside(problem.method.name.split(":")[0], f)
            for f in problem.scenario.code_folders
        )
        modules.add(next(filter(None, places), None))
    found = sorted(module for module in modules if module is not None)
    for module in found:
        if module.is_dir():
            shutil.copytree(
                module, folder / module.name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(module, folder)
    return [module.name for module in found]
