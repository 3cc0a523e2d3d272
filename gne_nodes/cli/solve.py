"""Compute an equilibrium centrally."""

from __future__ import annotations

import argparse
import time

from gne_nodes.cli import console, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, with_method=False)


def main(arguments: argparse.Namespace) -> int:
    from gne_nodes.game.market import violations
    from gne_nodes.recording.result import empty_summary, named, plain
    from gne_nodes.scenario import scenario
    from gne_nodes.scenario.study import study
    from gne_nodes.status import Status

    began = time.monotonic()
    with options.central_progress() as on_sweep:
        known = study(scenario.load(arguments.scenario, agents=arguments.agents), on_sweep)
    game, found, seconds = known.game, known.equilibrium, time.monotonic() - began
    if found is None:
        summary = empty_summary(known.status, "central", known.why_unsolved, seconds)
        return console.conclude(summary, arguments.json)
    assert known.solution is not None
    actions = known.solution.action
    use, costs = game.use(actions).sum(0), game.costs(actions, game.everyone(found.aggregate))
    summary = empty_summary(Status.CONVERGED, "central", "", seconds) | {
        "actions": dict(zip(game.names, map(plain, found.actions), strict=True)),
        "variables": {
            p.name: named(p.parts, action)
            for p, action in zip(game.players, found.actions, strict=True)
        },
        "aggregate": plain(found.aggregate),
        "multiplier": plain(found.multiplier),
        "violation": plain(violations(use - game.capacity, game.market.signs).max(initial=0)),
        "residual": found.residual,
        "costs": dict(zip(game.names, plain(costs), strict=True)),
        "use": plain(use),
        "capacity": plain(game.capacity),
        "gap": found.gap,
        "unique": found.unique,
        "resources": list(game.market.resources) or None,
        "sense": list(game.market.sense),
    }
    return console.conclude(summary, arguments.json)
