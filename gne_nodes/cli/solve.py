"""Compute the equilibrium centrally, as a reference."""

from __future__ import annotations

import argparse
import time

from gne_nodes.cli import console, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, with_method=False)


def main(arguments: argparse.Namespace) -> int:
    from gne_nodes.recording.result import empty_summary, plain
    from gne_nodes.status import Status

    began = time.monotonic()
    problem = options.problem(arguments, algorithm="forward-backward", steps="auto")
    game, found, seconds = problem.game, problem.reference, time.monotonic() - began
    if found is None:
        summary = empty_summary(Status.DIVERGED, "central", problem.why_unsolved, seconds)
        return console.conclude(summary, arguments.json)
    use = game.use(found.actions).sum(0)
    costs = game.costs(found.actions, game.everyone(found.aggregate))
    summary = empty_summary(Status.CONVERGED, "central", "", seconds) | {
        "actions": dict(zip(game.names, plain(found.actions), strict=True)),
        "aggregate": plain(found.aggregate),
        "multiplier": plain(found.multiplier),
        "violation": plain((use - game.capacity).max(initial=0)),
        "residual": found.residual,
        "costs": dict(zip(game.names, plain(costs), strict=True)),
        "use": plain(use),
        "capacity": plain(game.capacity),
    }
    return console.conclude(summary, arguments.json)
