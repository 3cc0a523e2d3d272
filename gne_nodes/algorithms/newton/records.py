"""What goes down the tree in one sweep of the quick steps, and what comes up."""

from __future__ import annotations

from typing import NamedTuple

from gne_nodes.algorithms.first_order.stopping.evidence import Evidence, Question
from gne_nodes.game.blocks import Array

STANDING = -1
"""In place of a candidate's number: where the agents stand. Bags hold this number."""


class InteriorStep(NamedTuple):
    """The step to take from the last interior point. With no `move`, begin anew."""

    question: Question
    move: Array | None
    target: float
    fraction: float


class Request(NamedTuple):
    """What the root asks of all agents in one sweep."""

    trials: tuple[Question, ...]
    """Answer each exactly, beginning from the last sweep's candidate number `base`."""
    base: int
    interior: InteriorStep | None
    responds_inside: bool
    """Also answer the interior point's `y` exactly."""
    surveys: bool
    best: int
    """Which of the last sweep's candidates the agents are to stand at."""

    @property
    def questions(self) -> list[Question]:
        """One for each candidate, in the order of the reply."""
        if self.interior is None:
            return list(self.trials)
        question = self.interior.question
        responses = [question._replace(doubts_feasibility=False)] if self.responds_inside else []
        return [*self.trials, *responses, question]


class Model(NamedTuple):
    """The fleet's mean contribution, and its use less capacity, at `y + move`:

    value + target * centring - slope @ move
    """

    value: Array
    slope: Array
    centring: Array


class Evaluation(NamedTuple):
    """Of one candidate. Where some agent's cost failed there, only `failure` counts."""

    evidence: Evidence | None
    model: Model | None
    failure: str = ""


class Survey(NamedTuple):
    """Sizes, from which the interior steps begin."""

    contribution: Array
    excess: Array
    row_widths: Array
    share_sizes: Array
    capacity: Array
    widths: float
    work: float
    entries: int
    unbounded_slope: Array
    """The slope of the model if no agent had bounds, in small games."""


class InteriorSums(NamedTuple):
    """What the root needs to choose the next interior step."""

    products: float
    rows: int
    fractions: float
    contribution: Array


class Reply(NamedTuple):
    """The agents' sums for one request."""

    outcomes: tuple[Evaluation, ...]
    survey: Survey | None
    interior: InteriorSums | None
