"""Takes the smooth atoms out of a model's expressions, before CVXPY compiles what is left.

CVXPY would write each as cones that hold a constant 1, which suit an answer of size 1 only. Here an
atom becomes a placeholder variable, and the solver evaluates the function itself.
"""

from __future__ import annotations

import math
from enum import Enum
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from scipy import sparse

from gne_nodes.modelling.expressions import flat, is_number, kinds_of
from gne_nodes.modelling.others import reading_of

_STRUCTURED = ("symmetric", "diag", "sparsity")
_ZERO_EIGENVALUE = 1e-13  # of the largest


class Place(Enum):
    """What stands between an expression and the cost or the row that it is part of."""

    COST = "only sums and factors, in the cost. A square may stay quadratic there"
    LINEAR = "only sums, factors and maxima, which make linear rows"
    NESTED = "anything else. A placeholder cannot stand there, so a variable bounds it"


class Placeholder(NamedTuple):
    """Flat variables: `value = function(argument)`, or its perspective if there is a divisor."""

    function: str
    exponent: float
    value: Any
    argument: Any
    divisor: Any = None


def is_structured(variable: Any) -> bool:
    """Whether CVXPY keeps only some of its entries."""
    return any(variable.attributes.get(kind) for kind in _STRUCTURED)


class Rewriter:
    """Collects the placeholders of one model, and the constraints that tie their arguments."""

    def __init__(self) -> None:
        self.placeholders: list[Placeholder] = []
        self.ties: list[Any] = []
        # The expression is kept beside its result, so that its id is not used again.
        self._done: dict[tuple[int, Place], tuple[Any, Any]] = {}

    def constraint(self, constraint: Any) -> Any:
        """The constraint, with placeholders for its smooth atoms."""
        is_linear = kinds_of(constraint) & {"inequality", "nonneg", "nonpos"}
        return self._with_arguments(constraint, Place.LINEAR if is_linear else Place.NESTED)

    def limit(self, constraint: Any) -> Any:
        """The same, with placeholders that nothing else uses, so that they can go with it."""
        done, self._done = self._done, {}
        rewritten, self._done = self.constraint(constraint), done
        return rewritten

    def expression(self, expression: Any, place: Place) -> Any:
        """The same for an expression that stands in this place."""
        if not expression.args or expression.is_affine():
            return expression
        if (key := (id(expression), place)) not in self._done:
            self._done[key] = expression, self._rewritten(expression, place)
        return self._done[key][1]

    def _with_arguments(self, node: Any, place: Place) -> Any:
        arguments = [self.expression(each, place) for each in node.args]
        is_same = all(new is old for new, old in zip(arguments, node.args, strict=True))
        return node if is_same else node.copy(arguments)

    def _rewritten(self, atom: Any, place: Place) -> Any:
        kinds = kinds_of(atom)
        if isinstance(atom, AffAtom) and "cumsum" not in kinds:
            return self._with_arguments(atom, place)
        if kinds & {"max", "min", "maximum", "minimum"} and place is not Place.NESTED:
            return self._with_arguments(atom, Place.LINEAR)
        smooth = self._square(atom, kinds, place)
        if smooth is None:
            smooth = self._smooth(atom, kinds)
        if smooth is None or smooth is atom:
            return self._with_arguments(atom, Place.NESTED)
        smooth = cp.reshape(smooth, atom.shape, order="C")
        if place is not Place.NESTED:
            return smooth
        bound = cp.Variable(atom.shape, nonneg=atom.is_nonneg())
        self.ties.append(bound >= smooth if atom.is_convex() else bound <= smooth)
        return bound

    def _square(self, atom: Any, kinds: set[str], place: Place) -> Any:
        """The atom itself if CVXPY keeps it quadratic, and None if it is no kind of square."""
        first, last = atom.args[0], atom.args[-1]
        is_square = "power" in kinds and atom.p.value == 2
        is_sum = "quad_over_lin" in kinds and is_number(last)
        if not (is_square or is_sum or kinds & {"quadform", "huber"}):
            return None
        if place is Place.COST or ("quadform" in kinds and not is_number(last)):
            return atom
        if is_square:
            return self._power(first, 2)
        if is_sum:
            return _summed(self._power(first, 2), atom) / last.value
        if "huber" in kinds:
            near = cp.Variable(first.size)
            beyond = cp.abs(flat(self._argument(first)) - near)
            return self._power(near, 2) + 2 * atom.M * beyond
        matrix = last.value.toarray() if sparse.issparse(last.value) else last.value
        weights, axes = np.linalg.eigh(np.atleast_2d(matrix))
        counts = np.abs(weights) > _ZERO_EIGENVALUE * np.abs(weights).max()
        return weights[counts] @ self._power(axes[:, counts].T @ flat(first), 2)

    def _smooth(self, atom: Any, kinds: set[str]) -> Any:
        """Flat, or None if it is no smooth atom."""
        first = atom.args[0]
        if "power" in kinds:
            return self._power(first, float(atom.p.value))
        if "log" in kinds:
            return -self._placeholder("log", 1 + first if "log1p" in kinds else first)
        if "exp" in kinds:
            return self._placeholder("exp", first, is_positive=False)
        if "entr" in kinds:
            return -self._placeholder("entropy", first)
        if "logistic" in kinds:
            both = cp.hstack([flat(first), np.zeros(first.size)])
            return self._log_sum_exp(both, np.tile(np.arange(first.size), 2))
        if "log_sum_exp" in kinds:
            shape = np.sum(np.zeros(first.shape), atom.axis, keepdims=True).shape
            groups = np.arange(atom.size).reshape(shape)
            return self._log_sum_exp(flat(first), np.broadcast_to(groups, first.shape).ravel())
        if kinds & {"rel_entr", "kl_div"}:
            a, b = (
                flat(each + np.zeros(atom.shape)) if each.size < atom.size else each
                for each in atom.args
            )
            relative = self._relative_entropy(a, b)
            return relative - flat(a) + flat(b) if "kl_div" in kinds else relative
        if "quad_over_lin" in kinds:
            divisor = self._argument(atom.args[1], is_positive=True)
            return _summed(self._placeholder("power", first, 2, divisor, is_positive=False), atom)
        return None

    def _power(self, base: Any, exponent: float) -> Any:
        if exponent == 1:
            return flat(self.expression(base, Place.LINEAR))
        if exponent < 1:
            return self._placeholder("root", base, exponent) * (1 if exponent < 0 else -1)
        # CVXPY defines other powers only for a base that is not negative.
        is_even = math.log2(exponent).is_integer()
        if "abs" in kinds_of(base) and base.args[0].is_affine():
            base, is_even = base.args[0], True
        return self._placeholder("power", base, exponent, is_positive=not is_even)

    def _log_sum_exp(self, terms: Any, groups: np.ndarray) -> Any:
        """The least `s` for which each group's sum of `exp(term - s)` is at most one."""
        bound = cp.Variable(groups.max() + 1)
        sums = sparse.csr_matrix((np.ones(len(groups)), (groups, np.arange(len(groups)))))
        shares = self._placeholder("exp", terms - sums.T @ bound, is_positive=False)
        self.ties.append(sums @ shares <= 1)
        return bound

    def _relative_entropy(self, a: Any, b: Any) -> Any:
        if is_number(b) and np.all(b.value > 0):
            return self._placeholder("entropy", a) - cp.multiply(np.log(flat(b).value), flat(a))
        return self._placeholder("entropy", a, 0, self._argument(b, is_positive=True))

    def _placeholder(
        self,
        function: str,
        argument: Any,
        exponent: float = 0,
        divisor: Any = None,
        *,
        is_positive: bool = True,
    ) -> Any:
        value, variable = (
            cp.Variable(argument.size),
            self._argument(argument, is_positive=is_positive),
        )
        self.placeholders.append(Placeholder(function, exponent, value, variable, divisor))
        return value

    def _argument(self, expression: Any, *, is_positive: bool = False) -> Any:
        """A variable for it. CVXPY's rules make an atom monotone in an argument that is not affine,
        so a bound on that will do."""
        variable = expression
        is_own = isinstance(expression, cp.Variable) and reading_of(expression) is None
        if not is_own or is_structured(expression):
            variable, given = (
                cp.Variable(expression.size),
                flat(self.expression(expression, Place.LINEAR)),
            )
            if expression.is_affine():
                self.ties.append(variable == given)
            else:
                self.ties.append(variable >= given if expression.is_convex() else variable <= given)
        if is_positive and not variable.attributes["nonneg"]:
            self.ties.append(cp.constraints.NonNeg(variable))
        return variable


def _summed(squares: Any, atom: Any) -> Any:
    """As this `quad_over_lin` sums. Newer versions of CVXPY give it an axis."""
    shaped = cp.reshape(squares, atom.args[0].shape, order="C")
    return cp.sum(shaped, axis=getattr(atom, "axis", None))
