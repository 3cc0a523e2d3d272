"""Validate a scenario, and print its constants, its steps and whether the proof covers them."""

from __future__ import annotations

import argparse
from typing import Any

from gne_nodes.cli import console, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)


def main(arguments: argparse.Namespace) -> int:
    from gne_nodes.recording.result import plain

    problem = options.problem(arguments)
    game, network, steps = problem.game, problem.scenario.network, problem.steps
    conditions = problem.method.conditions(game, network, problem.modulus or 0.0, steps)
    facts = {
        "status": "ok",
        "agents": game.count,
        "dimension": max(game.shown_sizes),
        "lengths": sorted(set(game.shown_sizes)),
        "aggregate": game.aggregate_size,
        "equilibrium": game.market.equilibrium,
        "unique": problem.study.is_unique or problem.rules.modulus > 0,
        "resources": list(game.market.resources) or None,
        "constraints": game.constraints,
        "links": len(network.ends),
        "mu": problem.modulus,
        "l_x": None if problem.modulus is None else float(game.lipschitz.own.max()),
        "l_u": None if problem.modulus is None else float(game.lipschitz.cross.max()),
        "estimated": not game.is_quadratic,
        "lambda_2": network.lambda_2,
        "lambda_n": network.lambda_n,
        "algorithm": steps.algorithm,
        "rule": steps.rule,
        "steps": steps.common
        | {key: plain(value) for key, value in (steps.own | steps.rows).items()},
        "conditions": {text: bool(holds) for text, holds in conditions},
        "proved": game.is_quadratic and all(holds for _, holds in conditions),
        "solved_centrally": problem.study.equilibrium is not None,
        "message": problem.study.why_unsolved,
    }
    console.answer(facts, _describe(problem.scenario.source, facts), arguments.json)
    return 0


def _describe(source: str, facts: dict[str, Any]) -> str:
    estimate = "  (an estimate: the cost is Python code)" if facts["estimated"] else ""
    lengths = " to ".join(dict.fromkeys(str(end(facts["lengths"])) for end in (min, max)))
    lines = [
        f"{source} is valid: {facts['agents']:,} agents, actions of length {lengths}, "
        f"{facts['constraints']} shared constraints, {facts['links']:,} links",
        *(
            f"  {key:<10} {facts[key]:.6g}{estimate}"
            for key in ("mu", "l_x", "l_u")
            if facts[key] is not None
        ),
        *(f"  {key:<10} {facts[key]:.6g}" for key in ("lambda_2", "lambda_n")),
        f"{facts['algorithm']}, with {facts['rule']} steps",
    ]
    for key, value in facts["steps"].items():
        values = value if isinstance(value, list) else [value]
        ends = dict.fromkeys(f"{end(values):.6g}" for end in (min, max) if values)
        if ends:
            lines.append(f"  {key:<10} {' to '.join(ends)}")
    lines.append("conditions of the proof")
    lines += [
        f"  {'holds' if holds else 'fails'}  {text}" for text, holds in facts["conditions"].items()
    ]
    lines.append(
        "The proof covers this run."
        if facts["proved"]
        else "Convergence is not proved for this run. The stopping test still checks its answer."
    )
    if not facts["unique"]:
        lines.append(
            "The game is not strongly monotone: it may have many equilibria, judged by the gap."
        )
    if not facts["solved_centrally"]:
        lines.append(f"A run will have no reference to measure its error by: {facts['message']}")
    return "\n".join(lines)
