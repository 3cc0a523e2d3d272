"""A model's expressions, checked. Each mistake is an `InputError` that quotes the expression."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.hstack import Hstack

from gne_nodes.errors import InputError
from gne_nodes.files.field import suggestion
from gne_nodes.modelling.expressions import flat, is_named, quoted, smallest
from gne_nodes.modelling.limits import checked_shared, readings_of, with_one_variable_per_reading
from gne_nodes.modelling.model import Model
from gne_nodes.modelling.others import reading_of, readings_in
from gne_nodes.modelling.products import SplitCost

_RESERVED = ("stamp", "share", "neighbours", "use_sim_time")
_MOST_TRIED = 120
_WITH_OTHERS = (
    ". What names other agents must be convex in all its variables together, or in a cost a "
    "product "
    "of two affine expressions. To keep robots a distance apart, use keep_apart"
)


class Expressions(NamedTuple):
    """A model's parts, with vectors for the contribution and for each piece of the usage."""

    action: list[Any]
    cost: Any
    constraints: list[Any]
    contribution: list[Any]
    usage: list[Any]
    shared: list[Any]
    factors: list[Any]
    """The cost also has the product of the first half of these with the second."""
    shared_names: list[str]
    given_cost: Any

    def all(self) -> list[Any]:
        """Every expression and constraint."""
        return [self.cost, *(part for parts in self[2:7] for part in parts)]

    def variables(self) -> list[Any]:
        """Those of the action, and then all that are used."""
        return [*self.action, *(each for part in self.all() for each in part.variables())]

    def parameters(self) -> list[Any]:
        """Each once, in the order in which they were made."""
        found = {each.id: each for part in self.all() for each in part.parameters()}
        return [found[key] for key in sorted(found)]


def checked(model: Model) -> Expressions:
    """Parameters with no name become constants."""
    action = list(model.action) if isinstance(model.action, list | tuple) else [model.action]
    cost = model.cost.args[0] if isinstance(model.cost, cp.Minimize) else model.cost
    cost, shared = _expression(cost, "cost"), checked_shared(model.shared)
    contribution = _pieces(model.contribution, "contribution")
    usage = contribution if model.usage is None else _pieces(model.usage, "usage")
    constraints, limits = list(_constraints(model.constraints)), list(shared.values())
    found = Expressions(action, cost, constraints, contribution, usage, limits, [], [*shared], cost)
    _check_variables(found)
    _check_parameters(parameters := found.parameters())
    if unnamed := {id(each): cp.Constant(each.value) for each in parameters if not is_named(each)}:
        lists = ([part.tree_copy(unnamed) for part in parts] for parts in found[2:7])
        found = Expressions._make([action, cost.tree_copy(unnamed), *lists, *found[7:]])
    if found.cost.size != 1:
        raise InputError(f"its cost {quoted(found.cost)} must be one number: sum it")
    if readings_of(found.all()) or model.state:
        found = _with_readings(found, has_state=bool(model.state))
    _check_rules(found)
    return found


def _with_readings(found: Expressions, *, has_state: bool) -> Expressions:
    for what in ("contribution", "usage"):
        if readings := readings_of(getattr(found, what)):
            raise InputError(
                f"its {what} has {readings[0].text}, but may have only the agent's own variables. "
                "The fleet adds up each agent's"
            )
    own = [found.cost, *found.constraints]
    cost, *constraints = with_one_variable_per_reading(own, is_shared=False)
    split = SplitCost(cost, takes_own=has_state)
    return found._replace(
        cost=split.rest,
        constraints=constraints,
        shared=with_one_variable_per_reading(found.shared, is_shared=True),
        factors=[*split.left, *split.right],
    )


def checked_state(model: Model, found: Expressions) -> tuple[tuple[str, str], ...]:
    """Each variable in the model's `state`, with the name of its parameter."""
    example = "such as state={'position': here}"
    if not isinstance(given := {} if model.state is None else model.state, Mapping):
        raise InputError(f"its state must give a parameter for the name of a variable, {example}")
    shapes = {variable.name(): variable.shape for variable in found.action}
    used = {each.id for each in found.parameters()} if given else set()
    for name, held in given.items():
        if name not in shapes:
            raise InputError(
                f"its state has {name!r}, which is not in its action. "
                f"{suggestion(str(name), shapes)}"
            )
        if not isinstance(held, cp.Parameter) or held.id not in used:
            raise InputError(
                f"its state gives {quoted(held)} for {name}, but needs a cp.Parameter that has a "
                f"name and stands in its constraints, {example}"
            )
        if not shapes[name] or held.size != math.prod(shapes[name][1:]):
            raise InputError(
                f"its state gives {held.name()}, of shape {held.shape}, for {name}, of shape "
                f"{shapes[name]}: it must hold one row of that variable"
            )
    return tuple((name, held.name()) for name, held in given.items())


def _expression(given: Any, what: str) -> Any:
    try:
        if isinstance(given, cp.Expression):
            return given
        return cp.Constant(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"its {what} is {quoted(given)}, but must be a CVXPY expression") from None


def _pieces(given: Any, what: str) -> list[Any]:
    """A stack is taken apart, since its pieces may curve in different ways."""
    if isinstance(given, Hstack) and given.ndim == 1:
        given = given.args
    if isinstance(given, list | tuple):
        return [piece for each in given for piece in _pieces(each, what)]
    return [] if given is None else [flat(_expression(given, what))]


def _constraints(given: Any) -> Iterator[Any]:
    for each in given if isinstance(given, list | tuple) else [given]:
        if isinstance(each, list | tuple):
            yield from _constraints(each)
        elif isinstance(each, cp.constraints.constraint.Constraint):
            yield each
        elif not (isinstance(each, bool | np.bool_) and each):
            raise InputError(
                f"has {quoted(each)} among its constraints, which is no CVXPY constraint"
            )


def _check_variables(found: Expressions) -> None:
    for variable in found.action:
        if not isinstance(variable, cp.Variable) or not is_named(variable) or reading_of(variable):
            raise InputError(
                f"has {quoted(variable)} in its action, which must list variables with names, such "
                "as cp.Variable(3, name='speed')"
            )
    names = [variable.name() for variable in found.action]
    if not names or len(set(names)) < len(names):
        raise InputError(f"its action lists {names}, but needs one or more, each with its own name")
    for variable in found.variables():
        if variable.attributes["PSD"] or variable.attributes["NSD"]:
            raise InputError(
                f"has the semidefinite variable {quoted(variable)}, which needs more than linear "
                "rows, second-order cones and smooth atoms"
            )
        for kind in ("integer", "boolean", "complex", "imag", "hermitian"):
            if variable.attributes[kind]:
                raise InputError(
                    f"has the {kind} variable {quoted(variable)}, but only real, continuous "
                    "variables are supported"
                )


def _check_parameters(parameters: list[Any]) -> None:
    names = [each.name() for each in parameters]
    for parameter, name in zip(parameters, names, strict=True):
        if parameter.value is None or not np.isfinite(parameter.value).all():
            raise InputError(f"its parameter {name} has no value: give it one, with value=...")
        if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or name in _RESERVED:
            raise InputError(
                f"its parameter {name!r} cannot be a ROS parameter: use letters, digits and "
                f"underscores, and none of {', '.join(_RESERVED)}"
            )
        if names.count(name) > 1:
            raise InputError(f"has two parameters named {name}: rename one")
        kinds = {kind for kind, value in parameter.attributes.items() if value not in (False, None)}
        if is_named(parameter) and (kinds := kinds - {"nonneg", "nonpos", "pos", "neg"}):
            raise InputError(
                f"its parameter {name} is declared {min(kinds)}, so it cannot be changed without "
                "compiling: make it a constant"
            )


def _check_rules(found: Expressions) -> None:
    for part in found.all():
        if not part.is_dcp():
            culprit = smallest(part, lambda each: not each.is_dcp())
            advice = _WITH_OTHERS if readings_in(culprit) else ""
            raise InputError(
                f"breaks CVXPY's rules of convexity (DCP) in {quoted(culprit)}{advice}"
            )
    if not found.cost.is_convex():
        raise InputError(
            f"its cost {quoted(found.given_cost)} is not convex, by CVXPY's rules (DCP)"
        )
    for piece in found.contribution:
        if not piece.is_affine():
            raise InputError(f"its contribution {quoted(piece)} must be affine")
    for part in found.all():
        if not part.is_dcp(dpp=True):
            culprit = smallest(part, lambda each: not each.is_dcp(dpp=True))
            names = " and ".join(each.name() for each in culprit.parameters())
            raise InputError(
                f"its parameter {names} cannot be changed without compiling, because of "
                f"{quoted(culprit)} (CVXPY's DPP rules). Make a parameter of the product or the "
                "quotient itself, or use a constant"
            )


class Explanations:
    """Quotes a model's expressions when a game has no answer."""

    def __init__(self, found: Expressions) -> None:
        self._found = found

    def variable_names(self) -> tuple[dict[int, str], dict[int, str]]:
        """By CVXPY's number for each: the variables of the action, and the others."""
        action = {each.id: each.name() for each in self._found.action}
        others = {each.id: each.name() for each in self._found.variables() if each.id not in action}
        return action, others

    def quote_usage(self, row: int) -> str:
        """The piece of the usage that has this row."""
        ends = np.cumsum([piece.size for piece in self._found.usage])
        return quoted(self._found.usage[int(np.searchsorted(ends, row, "right"))])

    def quote_cost(self) -> str:
        """The cost, as the user wrote it."""
        return quoted(self._found.given_cost)

    def explain_empty(self) -> str:
        """Constraints that conflict, none of which can be left out; or nothing."""
        kept = [*self._found.constraints, *self._found.shared]
        if not _is_infeasible(kept):
            return ""
        for constraint in kept[:_MOST_TRIED]:
            others = [each for each in kept if each is not constraint]
            kept = others if _is_infeasible(others) else kept
        return f"no action satisfies {' and '.join(map(quoted, kept[:5]))}"

    def explain_unbounded(self) -> str:
        """The cost, if the agent alone could lower it without end; or nothing."""
        found = self._found
        if readings_of(found.all()) or _status(found.cost, found.constraints) != cp.UNBOUNDED:
            return ""
        return f"its cost {quoted(found.cost)} has no lower bound"


def _is_infeasible(constraints: list[Any]) -> bool:
    return _status(0, constraints) == cp.INFEASIBLE


def _status(cost: Any, constraints: list[Any]) -> Any:
    problem = cp.Problem(cp.Minimize(cost), constraints)
    try:
        with warnings.catch_warnings():
            # Only a sure status is used, so its doubts are not for the user.
            warnings.simplefilter("ignore")
            problem.solve(solver=cp.CLARABEL)
    except cp.error.SolverError:
        return None
    return problem.status
