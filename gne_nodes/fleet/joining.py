"""Whether the robots of a larger scenario can work with a fleet that already runs."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gne_nodes.errors import InputError, notify
from gne_nodes.fleet import agent_file, manifest
from gne_nodes.game.blocks import Array
from gne_nodes.game.player import Player
from gne_nodes.motion.settings import KeepApart
from gne_nodes.scenario.live import Live
from gne_nodes.scenario.problem import Problem


class RunningFleet(NamedTuple):
    """What the files of a join take over from the earlier split."""

    run: int
    capacity: Array | None = None
    """With `keep_capacity`."""


def running_fleet(folder: Path, problem: Problem) -> RunningFleet:
    """The fleet of an earlier split. Raises `InputError` if this problem cannot join it."""
    earlier = manifest.read(folder / manifest.FILE_NAME)
    if earlier.algorithm != problem.method.name or problem.method.traits.needs_every_link:
        raise InputError(
            "--join needs newton in both splits, or admm: only they let a running fleet change"
        )
    if earlier.tolerance != problem.rules.tolerance:
        raise InputError(f"--join needs the running fleet's tolerance, {earlier.tolerance:g}")
    paths = [agent_file.path_in(folder, name) for name in earlier.names]
    if (path := next(filter(Path.exists, paths), None)) is None:
        notify(f"{folder} holds no robot's file, so it was not checked that the two games fit")
        return RunningFleet(earlier.run)
    config = agent_file.read(path)
    theirs = _terms(config.player, config.live, config.keep_apart)
    scenario = problem.scenario
    for what, ours in _terms(scenario.players[0], scenario.live, scenario.keep_apart).items():
        if ours != theirs[what] and not (what == "resources" and not (ours and theirs[what])):
            raise InputError(
                f"{problem.scenario.source} cannot join the fleet of {folder}: {what} is {ours} "
                f"here, and {theirs[what]} there. Make them agree, or split the whole fleet anew"
            )
    if not config.live.keep_capacity:
        return RunningFleet(earlier.run)
    if not np.allclose(config.capacity, problem.game.capacity, rtol=1e-9, atol=0):
        notify("a join leaves the site's capacity as it is: change it with 'gne set'")
    return RunningFleet(earlier.run, config.capacity)


def _terms(player: Player, live: Live, keep_apart: KeepApart | None) -> dict[str, Any]:
    """What all robots of a fleet must have in common."""
    return {
        "the number of shared constraints": len(player.share),
        "sense": list(player.market.sense),
        "resources": list(player.market.resources),
        "the length of the aggregate": player.aggregate_size,
        "the variables in a Mean or a Total": [name for name, _, _ in player.market.means],
        "equilibrium": player.market.equilibrium,
        "keep_apart": keep_apart and keep_apart[:4],
        "live.allowances": live.allowances,
        "live.keep_capacity": live.keep_capacity,
        "live.same_stamp": live.same_stamp,
    }
