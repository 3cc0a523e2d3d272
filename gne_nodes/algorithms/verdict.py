"""What any method may conclude of a game, and the words for it."""

from __future__ import annotations

from typing import NamedTuple

from gne_nodes.status import Status

PROMISE = 10
"""`converged` promises each entry to within so many tolerances of its scale."""
NOT_MONOTONE_ADVICE = (
    "Make each cost more convex in the agent's own action (a larger Q), or its tie to the "
    "aggregate (C) weaker"
)
NOT_MONOTONE_CAUSE = f"The game is not monotone, which may be why. {NOT_MONOTONE_ADVICE}"
_MOST_NAMED = 12


class Verdict(NamedTuple):
    """What the stopping test says of a candidate, and why."""

    status: Status
    note: str = ""
    unique: bool = False
    gap: float | None = None


def infeasible_note(rows: list[str]) -> str:
    """The message for an infeasible game, naming the shared rows that conflict."""
    names = " and ".join(rows[:_MOST_NAMED]) or "the capacity"
    if len(rows) > _MOST_NAMED:
        names += f" and {len(rows) - _MOST_NAMED} more"
    advice = "Change the capacity, or widen the sets"
    return f"no actions within the agents' sets satisfy {names}. {advice}"


def concave_note(entry: str) -> str:
    """The message for a cost that is not convex, naming the entry that curves least."""
    return (
        "the game is not monotone, and a cost is not convex in the agent's own action, so no "
        "method "
        f"here can find its equilibrium. The curvature is weakest in {entry}. {NOT_MONOTONE_ADVICE}"
    )
