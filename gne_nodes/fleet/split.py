"""A problem, cut into what each robot and the monitor may know."""

from __future__ import annotations

import secrets
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.fleet import agent_file, manifest
from gne_nodes.fleet.manifest import Manifest
from gne_nodes.game.costs import PythonCost
from gne_nodes.names import wire_id
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.scenario.centre import eccentricities
from gne_nodes.scenario.problem import Problem
from gne_nodes.scenario.user_code import module_beside

DEPLOYED_TIMEOUT = 60.0


def describe(
    problem: Problem, *, run: int | None = None, timeout: float = DEPLOYED_TIMEOUT
) -> Manifest:
    """`timeout` holds where the scenario gives none."""
    scenario, game = problem.scenario, problem.game
    is_planar = game.dimension == 2 and game.constraints and (game.usage == game.usage[0]).all()
    is_planar = is_planar and (game.market.signs > 0).all()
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
        region=np.c_[game.usage[0], game.capacity / game.count]
        if is_planar and not scenario.private
        else None,
    )


def reference_keys(problem: Problem) -> dict[str, Any]:
    """A manifest's `reference` and `scales`."""
    if (reference := problem.study.reference) is None:
        return {}
    return {"reference": reference, "scales": problem.study.scales.entries.reshape(reference.shape)}


def ranks(problem: Problem) -> list[int]:
    """A sweep's length matters only to `newton`. The others' votes begin at the first agent."""
    if problem.steps.algorithm == "newton":
        return eccentricities(problem.scenario.network).tolist()
    return [0] + [1] * (problem.game.count - 1)


def root_of(problem: Problem) -> int:
    """The agent that the fleet will choose."""
    rank, names = np.array(ranks(problem)), problem.game.names
    return min(np.flatnonzero(rank == rank.min()).tolist(), key=lambda k: wire_id(names[k]))


def configs(problem: Problem, fleet: Manifest) -> list[AgentConfig]:
    scenario, rank = problem.scenario, ranks(problem)
    return [
        AgentConfig(
            player=player,
            neighbours={fleet.names[j]: w for j, w in scenario.network.neighbours(index).items()},
            fleet_size=problem.game.count,
            run=fleet.run,
            rank=rank[index],
            steps=problem.steps.of_agent(index),
            rules=problem.rules,
            timeout=fleet.timeout,
            private=player.name in scenario.private,
        )
        for index, player in enumerate(scenario.players)
    ]


def write_files(folder: Path, problem: Problem, fleet: Manifest) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for config in configs(problem, fleet):
        agent_file.write(agent_file.path_in(folder, config.player.name), config)
    fleet.write(folder / manifest.FILE_NAME)


def copy_cost_modules(folder: Path, problem: Problem) -> list[str]:
    """Copy the Python costs that lie beside the scenario, and give their names."""
    costs = [p.cost for p in problem.scenario.players if isinstance(p.cost, PythonCost)]
    modules = {
        module_beside(cost.source["python"].split(":")[0], problem.scenario.folder)
        for cost in costs
    }
    found = sorted(module for module in modules if module is not None)
    for module in found:
        if module.is_dir():
            shutil.copytree(
                module, folder / module.name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(module, folder)
    return [module.name for module in found]
