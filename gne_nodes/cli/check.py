"""Say whether a game is feasible, whether its answer is unique, and which algorithm to use."""

from __future__ import annotations

import argparse
from collections import defaultdict
from typing import TYPE_CHECKING, Any

from gne_nodes.cli import columns, console, options

if TYPE_CHECKING:
    from gne_nodes.scenario.problem import Problem

Facts = dict[str, Any]
_MOST_LISTED = 12
_INDENT = "  "


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne check`."""
    options.add_scenario(parser)
    parser.add_argument(
        "--proof",
        action="store_true",
        help="also print the game's constants, the steps and the conditions of the proof",
    )


def main(arguments: argparse.Namespace) -> int:
    """Run `gne check`, and give its exit code."""
    problem = options.problem(arguments)
    facts = _facts(problem)
    lines = [*_verdict(problem, facts), *_tables(facts), *_scales(facts)]
    if arguments.proof or facts["rule"] == "certified":
        lines += _proof(facts)
    console.answer(facts, "\n".join(lines), arguments.json)
    return 0


def _facts(problem: Problem) -> Facts:
    from gne_nodes.algorithms.first_order.dense_game import DenseGame
    from gne_nodes.recording.result import plain

    game, network, steps = problem.game, problem.scenario.network, problem.steps
    conditions = problem.method.conditions(game, network, problem.modulus or 0.0, steps)
    lipschitz = None if problem.modulus is None else DenseGame(game.players).lipschitz
    is_solved = problem.study.equilibrium is not None
    return {
        "status": "ok",
        "feasible": is_solved or None,
        "unique": problem.study.is_unique or problem.rules.modulus > 0,
        "monotone": problem.study.is_monotone,
        "recommended": _advice(problem)[0],
        "agents": game.count,
        "dimension": max(game.shown_sizes),
        "lengths": sorted(set(game.shown_sizes)),
        "aggregate": game.aggregate_size,
        "equilibrium": game.market.equilibrium,
        "resources": list(game.market.resources) or None,
        "constraints": game.constraints,
        "links": len(network.ends),
        "mu": problem.modulus,
        "l_x": lipschitz and float(lipschitz.own.max()),
        "l_u": lipschitz and float(lipschitz.cross.max()),
        "estimated": not game.is_quadratic,
        "lambda_2": network.lambda_2,
        "lambda_n": network.lambda_n,
        "algorithm": steps.algorithm,
        "rule": steps.rule,
        "steps": steps.common
        | {key: plain(value) for key, value in (steps.own | steps.rows).items()},
        "conditions": {text: bool(holds) for text, holds in conditions},
        "proved": game.is_quadratic and all(holds for _, holds in conditions),
        "solved_centrally": is_solved,
        "message": problem.study.why_unsolved,
        "tolerance": problem.rules.tolerance,
        "shortfall": _shortfall(problem),
        "scales": _scale_facts(problem),
        "tables": [
            reading._asdict() | {key: _for_json(getattr(reading, key)) for key in ("first", "last")}
            for reading in problem.scenario.readings
        ],
    }


def _shortfall(problem: Problem) -> dict[str, float]:
    """By resource: the part of their decisions that commands can follow, where that is not all."""
    import numpy as np

    game, solution = problem.game, problem.study.solution
    if solution is None or not problem.scenario.live.allowances:
        return {}
    signs = game.market.signs
    wanted, capacity = (
        np.maximum(signs * game.use(solution.action), 0).sum(0),
        signs * game.capacity,
    )
    is_short = wanted > capacity + 1e-3 * wanted + 1e-6 * np.abs(game.use(solution.action)).max()
    return {
        game.market.label(row): float(capacity[row] / wanted[row])
        for row in np.flatnonzero(is_short).tolist()
    }


def _for_json(value: float | str) -> float | str:
    return str(value) if value in (float("inf"), float("-inf")) else value


def _scale_facts(problem: Problem) -> Facts:
    from gne_nodes.game.scales import shared_row_scales
    from gne_nodes.recording.result import named, plain

    game, scales = problem.game, problem.study.scales
    found = problem.study.solution
    form = game.start_form if found is None else game.form.at(found.iterate)
    own = game.as_given(scales.entries.reshape(game.start.shape))
    return {
        "variables": {
            p.name: named(p.parts, row) for p, row in zip(game.players, own, strict=True)
        },
        "resources": plain(shared_row_scales(form, scales)),
    }


def _advice(problem: Problem) -> tuple[str, str]:
    """The algorithm to use, and why."""
    from gne_nodes.algorithms import registry

    scenario, default, quickest = (
        problem.scenario,
        registry.DEFAULT.name,
        registry.FOR_ANY_GAME.name,
    )
    if not scenario.network.is_fixed:
        return registry.FOR_ANY_LINKS.name, "it takes one-way and changing links"
    if scenario.private:
        return default, "it keeps private agents' actions off the network"
    if scenario.live.allowances:
        return quickest, "it goes on giving commands while a robot is missing"
    if problem.modulus is None or problem.rules.modulus <= 0:
        return quickest, "the others need a strongly monotone game on simple sets"
    return (
        quickest,
        f"it usually needs the fewest rounds. The paper's {default} also takes this game",
    )


def _verdict(problem: Problem, facts: Facts) -> list[str]:
    feasible = "The game is feasible"
    if not facts["feasible"]:
        feasible = "It is not known whether the game is feasible"
    unique = "its answer is unique" if facts["unique"] else "it may have more than one answer"
    if facts["unique"] and facts["estimated"]:
        unique += ", by an estimate from its Python costs"
    lengths = " to ".join(dict.fromkeys(str(end(facts["lengths"])) for end in (min, max)))
    best, reason = _advice(problem)
    sentences = [f"{feasible}, and {unique}.", f"Use {best}: {reason}."]
    if facts["algorithm"] != best:
        sentences.append(f"A run uses {facts['algorithm']} unless you pass --algorithm {best}.")
    for resource, part in list(facts["shortfall"].items())[:_MOST_LISTED]:
        sentences.append(
            f"Commands will fall short of decisions: each robot gets {part:.0%} of the {resource} "
            "that it decides on. What one robot supplies is not allowed to another, since the "
            "supplier could be lost."
        )
    if facts["message"]:
        sentences.append(
            f"A run will have no reference to measure its error by: {facts['message']}"
        )
    sentences.append(
        f"{problem.scenario.source} is valid: {facts['agents']:,} agents, actions of length "
        f"{lengths}, {facts['constraints']} shared constraints, {facts['links']:,} links."
    )
    return [line for sentence in sentences for line in columns.wrapped(sentence)]


def _tables(facts: Facts) -> list[str]:
    from gne_nodes.recording.display import shown

    lines = ["", "Read from files:"] if facts["tables"] else []
    for table in facts["tables"]:
        size = " rows of ".join(f"{side:,}" for side in table["shape"]) or "1"
        what = size if len(table["shape"]) == 2 else f"{size} numbers"
        name = table["file"] if table["column"] is None else f"{table['file']}, '{table['column']}'"
        lines += columns.wrapped(f"{name}: {what}", _INDENT)
        rows = [("first", shown(table["first"])), ("last", shown(table["last"]))]
        rows += [("from", table["rows"])] if table["rows"] else []
        rows.append(("left out", "; ".join(table["left_out"]) or "nothing"))
        lines += columns.table(rows, 2 * _INDENT)
    return lines


def _scales(facts: Facts) -> list[str]:
    """The range of each variable's over the fleet. `--json` has every entry's."""
    import numpy as np

    from gne_nodes.algorithms.verdict import PROMISE
    from gne_nodes.game.parts import WHOLE

    by_name: dict[str, list[float]] = defaultdict(list)
    for own in facts["scales"]["variables"].values():
        for name, values in own.items():
            is_short = name == WHOLE and 1 < len(values) <= _MOST_LISTED // 2
            for index, value in enumerate(np.ravel(values).tolist()):
                by_name[f"{name}[{index}]" if is_short else name].append(value)
    rows = [(name, _range(values)) for name, values in list(by_name.items())[:_MOST_LISTED]]
    of_resources = facts["scales"]["resources"]
    if len(of_resources) > _MOST_LISTED // 2:
        rows.append(("resources", _range(of_resources)))
    else:
        names = facts["resources"] or [f"resource {k + 1}" for k in range(len(of_resources))]
        rows += [(name, _range([scale])) for name, scale in zip(names, of_resources, strict=True)]
    promise = (
        f"'converged' promises each value to within {PROMISE * facts['tolerance']:g} of its scale:"
    )
    return ["", *columns.wrapped(promise), *columns.table(rows, _INDENT)]


def _range(values: list[float]) -> str:
    """A pinned entry has no scale."""
    kept = [value for value in values if value]
    return " to ".join(dict.fromkeys(f"{end(kept):.3g}" for end in (min, max))) if kept else "fixed"


def _proof(facts: Facts) -> list[str]:
    estimate = "  (an estimate: the cost is Python code)" if facts["estimated"] else ""
    lines = [
        "",
        "constants of the game and of the graph",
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
    return lines
