"""Small questions about CVXPY's expressions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cvxpy as cp

_LONGEST_QUOTE = 120


def quoted(expression: Any) -> str:
    """An expression for a message: on one line, and not too long."""
    text = " ".join(str(expression).split())
    return f"'{text}'" if len(text) <= _LONGEST_QUOTE else f"'{text[: _LONGEST_QUOTE - 3]}...'"


def flat(expression: Any) -> Any:
    """The expression's entries, row by row."""
    if expression.ndim == 1:
        return expression
    return cp.reshape(expression, (expression.size,), order="C")


def kinds_of(expression: Any) -> set[str]:
    """Its classes' names, in lower case, since CVXPY's versions differ in case and subclasses."""
    return {each.__name__.lower() for each in type(expression).__mro__}


def is_number(expression: Any) -> bool:
    """Whether it has no variable and no parameter."""
    return bool(expression.is_constant() and not expression.parameters())


def is_named(leaf: Any) -> bool:
    """Whether the user gave this variable or parameter a name."""
    return leaf.name() not in (f"var{leaf.id}", f"param{leaf.id}")


def smallest(expression: Any, is_at_fault: Callable[[Any], bool]) -> Any:
    """The innermost part of an expression that has a fault."""
    faulty = next((part for part in expression.args if is_at_fault(part)), None)
    return expression if faulty is None else smallest(faulty, is_at_fault)
