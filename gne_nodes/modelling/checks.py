"""A model's expressions, checked. Each mistake is an `InputError` that quotes the expression."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.hstack import Hstack

from gne_nodes.errors import InputError
from gne_nodes.modelling.model import Model

_RESERVED = ("stamp", "share", "neighbours", "use_sim_time")
_LONGEST_QUOTE = 120


class Expressions(NamedTuple):
    """A model's parts, with vectors for the contribution and for each piece of the usage."""

    action: list[Any]
    cost: Any
    constraints: list[Any]
    contribution: list[Any]
    usage: list[Any]

    def all(self) -> list[Any]:
        """Every expression and constraint."""
        return [self.cost, *self.constraints, *self.contribution, *self.usage]

    def variables(self) -> list[Any]:
        """Those of the action, and then all that are used."""
        return [*self.action, *(each for part in self.all() for each in part.variables())]

    def parameters(self) -> list[Any]:
        """Each once, in the order in which they were made."""
        found = {each.id: each for part in self.all() for each in part.parameters()}
        return [found[key] for key in sorted(found)]


def quoted(expression: Any) -> str:
    """On one line, and not too long."""
    text = " ".join(str(expression).split())
    return f"'{text}'" if len(text) <= _LONGEST_QUOTE else f"'{text[: _LONGEST_QUOTE - 3]}...'"


def flat(expression: Any) -> Any:
    """Row by row."""
    return cp.reshape(expression, (expression.size,), order="C")


def checked(model: Model) -> Expressions:
    """Parameters with no name become constants."""
    action = list(model.action) if isinstance(model.action, list | tuple) else [model.action]
    cost = model.cost.args[0] if isinstance(model.cost, cp.Minimize) else model.cost
    contribution = _pieces(model.contribution, "contribution")
    usage = contribution if model.usage is None else _pieces(model.usage, "usage")
    found = Expressions(
        action,
        _expression(cost, "cost"),
        list(_constraints(model.constraints)),
        contribution,
        usage,
    )
    _check_variables(found)
    _check_parameters(found.parameters())
    unnamed = {
        id(each): cp.Constant(each.value) for each in found.parameters() if not _is_named(each)
    }
    if unnamed:
        lists = ([part.tree_copy(unnamed) for part in parts] for parts in found[2:])
        found = Expressions(action, found.cost.tree_copy(unnamed), *lists)
    _check_rules(found)
    return found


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


def _is_named(leaf: Any) -> bool:
    return leaf.name() not in (f"var{leaf.id}", f"param{leaf.id}")


def _check_variables(found: Expressions) -> None:
    for variable in found.action:
        if not isinstance(variable, cp.Variable) or not _is_named(variable):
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
        if _is_named(parameter) and (kinds := kinds - {"nonneg", "nonpos", "pos", "neg"}):
            raise InputError(
                f"its parameter {name} is declared {min(kinds)}, so it cannot be changed without "
                "compiling: make it a constant"
            )


def smallest(expression: Any, is_at_fault: Callable[[Any], bool]) -> Any:
    """The innermost part of an expression that has a fault."""
    faulty = next((part for part in expression.args if is_at_fault(part)), None)
    return expression if faulty is None else smallest(faulty, is_at_fault)


def _check_rules(found: Expressions) -> None:
    if found.cost.size != 1:
        raise InputError(f"its cost {quoted(found.cost)} must be one number: sum it")
    for part in found.all():
        if not part.is_dcp():
            culprit = smallest(part, lambda each: not each.is_dcp())
            raise InputError(f"breaks CVXPY's rules of convexity (DCP) in {quoted(culprit)}")
    if not found.cost.is_convex():
        raise InputError(f"its cost {quoted(found.cost)} is not convex, by CVXPY's rules (DCP)")
    for piece in found.contribution:
        if not piece.is_affine():
            raise InputError(f"its contribution {quoted(piece.args[0])} must be affine")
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
        return quoted(self._found.usage[int(np.searchsorted(ends, row, "right"))].args[0])

    def explain_empty(self) -> str:
        """Constraints that conflict, none of which can be left out; or nothing."""
        kept = self._found.constraints
        if not _is_infeasible(kept):
            return ""
        for constraint in kept[:_LONGEST_QUOTE]:
            others = [each for each in kept if each is not constraint]
            kept = others if _is_infeasible(others) else kept
        return f"no action satisfies {' and '.join(map(quoted, kept[:5]))}"

    def explain_unbounded(self) -> str:
        """The cost, if the agent alone could lower it without end; or nothing."""
        found = self._found
        if _status(found.cost, found.constraints) != cp.UNBOUNDED:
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
