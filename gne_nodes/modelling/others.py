"""`Other`, `Mean` and `Total`: what a model reads of other agents, as CVXPY expressions."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import Any

from gne_nodes.errors import InputError, has_library
from gne_nodes.game.readings import Kind, Reading
from gne_nodes.modelling.model import NEEDS_CVXPY

_MARK = "gne_reading"


def Other(agent: str, variable: str, shape: int | Sequence[int] = ()) -> Any:
    """The variable with this name and shape in the action of another agent.

    It may stand in a model's `cost`, `constraints` and `shared`.
    """
    if not (isinstance(agent, str) and isinstance(variable, str) and agent.strip()):
        raise InputError(
            f"Other({agent!r}, {variable!r}) needs two names, such as Other('car_1', 'position', "
            f"10)"
        )
    sides = tuple(shape) if isinstance(shape, list | tuple) else (shape,)
    if not all(isinstance(side, Integral) and int(side) > 0 for side in sides):
        raise InputError(
            f"Other({agent!r}, {variable!r}) has the shape {shape!r}, but needs whole numbers "
            f"above "
            "zero, such as 10 or (10, 2)"
        )
    return variable_for(Reading(Kind.OTHER, agent.strip(), variable, tuple(map(int, sides))))


def Mean(variable: Any) -> Any:
    """The mean over all agents whose actions have a variable of this name, this one included."""
    return _over_agents(Kind.MEAN, variable)


def Total(variable: Any) -> Any:
    """The sum over all agents whose actions have a variable of this name, this one included."""
    return _over_agents(Kind.TOTAL, variable)


def _over_agents(kind: Kind, variable: Any) -> Any:
    is_variable = isinstance(variable, _cvxpy().Variable) and reading_of(variable) is None
    if not is_variable or variable.name() == f"var{variable.id}":
        word = kind.name.title()
        raise InputError(
            f"{word}({' '.join(str(variable).split())[:80]}) needs a whole variable with a name, "
            f"such as cp.Variable(3, name='load'). For a part of one, write {word}(load)[0]"
        )
    return variable_for(Reading(kind, "", variable.name(), tuple(map(int, variable.shape))))


def variable_for(reading: Reading) -> Any:
    """A CVXPY variable that stands for this reading."""
    variable = _cvxpy().Variable(reading.shape, name=reading.text)
    setattr(variable, _MARK, reading)
    return variable


def reading_of(variable: Any) -> Reading | None:
    """None for a variable of the agent's own."""
    return getattr(variable, _MARK, None)


def readings_in(part: Any) -> list[Any]:
    """The variables of an expression or a constraint that stand for readings."""
    return [variable for variable in part.variables() if reading_of(variable) is not None]


def _cvxpy() -> Any:
    if not has_library("cvxpy"):
        raise InputError(NEEDS_CVXPY)
    import cvxpy

    return cvxpy
