"""Compute an equilibrium centrally."""

from __future__ import annotations

import argparse
import secrets
import time
from pathlib import Path
from typing import TYPE_CHECKING

from gne_nodes.cli import console, options
from gne_nodes.names import DEFAULT_NAMESPACE

if TYPE_CHECKING:
    from gne_nodes.recording.result import Summary
    from gne_nodes.scenario.study import Study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne solve`."""
    options.add_scenario(parser, with_method=False)
    parser.add_argument(
        "--output", metavar="DIR", help="write a run folder, with the answer as CSV files"
    )


def main(arguments: argparse.Namespace) -> int:
    """Run `gne solve`, and give its exit code."""
    from gne_nodes.scenario import scenario
    from gne_nodes.scenario.study import study

    began = time.monotonic()
    given = scenario.load(arguments.scenario, agents=arguments.agents)
    with options.central_progress() as on_sweep:
        known = study(given, on_sweep)
    summary = _summary(known, time.monotonic() - began)
    if arguments.output:
        summary = _written(summary, known, Path(given.source).stem, arguments.output)
    return console.conclude(summary, arguments.json)


def _summary(known: Study, seconds: float) -> Summary:
    from gne_nodes.game.market import violations
    from gne_nodes.recording.result import CENTRAL, empty_summary, named, plain, plain_prices

    game, found = known.game, known.equilibrium
    summary = empty_summary(known.status, CENTRAL, known.why_unsolved, seconds)
    if found is None or known.solution is None:
        return summary
    actions = known.solution.action
    uses, costs = game.use(actions), game.costs(actions, game.everyone(found.aggregate))
    excess = uses.sum(0) - game.capacity
    return summary | {
        "actions": dict(zip(game.names, map(plain, found.actions), strict=True)),
        "variables": {
            p.name: named(p.parts, action)
            for p, action in zip(game.players, found.actions, strict=True)
        },
        "aggregate": plain(found.aggregate),
        "multiplier": plain(found.multiplier),
        "violation": plain(violations(excess, game.market.signs).max(initial=0)),
        "residual": found.residual,
        "costs": dict(zip(game.names, plain(costs), strict=True)),
        "use": plain(uses.sum(0)),
        "uses": dict(zip(game.names, plain(uses), strict=True)),
        "prices": plain_prices(found.prices),
        "capacity": plain(game.capacity),
        "gap": found.gap,
        "unique": found.unique,
        "resources": list(game.market.resources) or None,
        "sense": list(game.market.sense),
    }


def _written(summary: Summary, known: Study, title: str, output: str) -> Summary:
    from gne_nodes.fleet.manifest import Manifest
    from gne_nodes.recording import folder
    from gne_nodes.recording.recorder import Recorder
    from gne_nodes.recording.result import CENTRAL

    fleet = Manifest(
        run=secrets.randbits(48),
        title=title,
        names=known.game.names,
        algorithm=CENTRAL,
        tolerance=1e-6,
        resources=known.game.market.resources,
    )
    path = folder.claim(output, title, folder.CURVE)
    recorder = Recorder(path, fleet, DEFAULT_NAMESPACE, with_bag=False, warn=console.say)
    summary = summary | {"run": f"{fleet.run:012x}", "output": str(path)}
    recorder.result(summary)
    recorder.close()
    return summary
