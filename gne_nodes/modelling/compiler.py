"""From a `Model` to a `Program`.

CVXPY's parametrised cone program gives every number as an affine function of the parameters. The
action, the contribution and the usage go in as marker constraints, whose rows are then taken out.
"""

from __future__ import annotations

import re
import warnings
from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import NonNeg

from gne_nodes.errors import InputError
from gne_nodes.game.blocks import Array
from gne_nodes.game.program import Counts, Parameter, Program
from gne_nodes.game.readings import Limit, Reading
from gne_nodes.game.sparse import Indices
from gne_nodes.game.terms.smooth import NO_DIVISOR, Atoms
from gne_nodes.modelling import presolve
from gne_nodes.modelling.atoms import Place, Placeholder, Rewriter, is_structured
from gne_nodes.modelling.checks import Explanations, Expressions, checked, checked_state
from gne_nodes.modelling.expressions import flat, quoted, smallest
from gne_nodes.modelling.limits import as_rows, placed_limits, readings_of
from gne_nodes.modelling.model import Model
from gne_nodes.modelling.others import reading_of, readings_in
from gne_nodes.modelling.table import NO_LIMIT, OWN_CONSTRAINT, Table


def compile_model(model: Model) -> tuple[Program, dict[str, Array]]:
    """The program, and its parameters' values. Raises `InputError` for a mistake."""
    _check_cvxpy()
    return _compiled(model)


@cache
def _check_cvxpy() -> None:
    """Its cone program is no public interface, so models with known numbers are compiled first.

    CVXPY compiles a model with parameters in another way than one without.
    """
    wishes = cp.Parameter(2, name="wish", value=[5.0, 7.0]), np.array([5.0, 7.0])
    if _cvxpy_version() < (1, 5, 3) or not all(map(_compiles_known_numbers, wishes)):
        raise InputError(
            f"CVXPY {cp.__version__} does not compile as gne_nodes expects. Versions 1.5.3 to 1.10 "
            "work: pip install 'cvxpy>=1.5.3,<1.11'"
        )


def _compiles_known_numbers(wish: Any) -> bool:
    x = cp.Variable(2, name="x")
    try:
        program, values = _compiled(
            Model([x], cp.sum_squares(x) - wish @ x, [x <= wish + 1], 3 * x[1])
        )
        numbers = program.at(values)
        found = [*numbers.q[:2], *np.asarray(numbers.Q).diagonal()[:2], *numbers.set.upper[:2]]
        return [*found, *np.asarray(numbers.usage)[0, :2]] == [-5, -7, 2, 2, 6, 8, 0, 3]
    except Exception:  # whatever changed internals lead to
        return False


def _cvxpy_version() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", cp.__version__)[:3]))


def _compiled(model: Model) -> tuple[Program, dict[str, Array]]:
    found, rewriter = checked(model), Rewriter()
    curvatures = [0 if each.is_affine() else 1 if each.is_convex() else -1 for each in found.usage]
    action, ties = _with_an_unknown_per_entry(found.action)
    cost = rewriter.expression(found.cost, Place.COST)
    plain, limits, needed = _sorted_constraints(found)
    constraints = [rewriter.constraint(each) for each in plain]
    limit_rows = [rewriter.limit(constraint) for _, constraint in limits]
    usage = [rewriter.expression(piece, Place.LINEAR) for piece in found.usage]
    read = _each_once([each for part in found.all() for each in readings_in(part)])
    in_limits = [v for _, each in limits for v in each.variables() if not is_structured(v)]
    own = _each_once([*action, *read, *in_limits])
    first_columns, atoms = _columns_of_atoms(own, rewriter.placeholders)
    markers = {
        "action": [NonNeg(flat(variable)) for variable in first_columns],
        "factors": [NonNeg(piece) for piece in found.factors],
        "contribution": [NonNeg(piece) for piece in found.contribution],
        "usage": [
            NonNeg(-piece if curvature > 0 else piece)
            for piece, curvature in zip(usage, curvatures, strict=True)
        ],
    }
    marking = [marker for listed in markers.values() for marker in listed]
    stuffed = _stuffed(cost, [*constraints, *limit_rows, *ties, *rewriter.ties, *marking])
    if _has_other_cones(stuffed):
        _refuse_other_cones(found)
    sizes = [piece.size for piece in found.usage]
    usage_curvature = np.repeat(np.array(curvatures, int), sizes)
    labels = {each.id: OWN_CONSTRAINT for each in constraints}
    labels |= {each.id: number for number, each in enumerate(limit_rows)}
    table = _table(stuffed, found, markers, np.where(usage_curvature > 0, -1.0, 1.0), labels)
    table = presolve.without_spare_variables(table, sum(each.size for each in first_columns))
    ends = np.cumsum([each.size for each in own]).tolist()
    program = table.program(
        parts=tuple((variable.name(), variable.shape) for variable in found.action),
        parameters=tuple(
            Parameter(each.name(), each.shape, int(each.is_nonneg()) - int(each.is_nonpos()))
            for each in found.parameters()
        ),
        usage_curvature=tuple(usage_curvature.tolist()),
        atoms=atoms,
        readings=tuple(
            reading._replace(is_needed=reading in needed, first=end - variable.size)
            for variable, end in zip(own, ends, strict=True)
            if (reading := reading_of(variable)) is not None
        ),
        limits=placed_limits([limit for limit, _ in limits], table, atoms, ends[-1]),
        state=checked_state(model, found),
        source=Explanations(found),
    )
    return program, {each.name(): np.array(each.value, dtype=float) for each in found.parameters()}


def _each_once(variables: list[Any]) -> list[Any]:
    return list({each.id: each for each in variables}.values())


def _sorted_constraints(
    found: Expressions,
) -> tuple[list[Any], list[tuple[Limit, Any]], list[Reading]]:
    """The constraints that always hold, the limits that go with the agents that they name, and
    the readings that the cost needs."""

    def agents_in(constraint: Any) -> tuple[str, ...]:
        return tuple(sorted({each.agent for each in readings_of([constraint])} - {""}))

    plain, limits, action = [], [], {variable.id for variable in found.action}
    for each in found.constraints:
        # One that has a helper variable may define a term of the cost.
        has_helper = any(v.id not in action and not reading_of(v) for v in each.variables())
        if has_helper or not agents_in(each):
            plain.append(each)
        else:
            limits.append((Limit("", (), agents_in(each)), each))
    for name, each in zip(found.shared_names, found.shared, strict=True):
        limits.append((Limit(name, tuple(map(int, each.shape)), agents_in(each)), as_rows(each)))
    return plain, limits, readings_of([found.cost, *found.factors, *plain])


def _columns_of_atoms(
    own: list[Any], placeholders: list[Placeholder]
) -> tuple[list[Any], tuple[Atoms, ...]]:
    """The variables that become the first columns, in order, and each atom's places in those."""
    variables = _each_once([*own, *(v for p in placeholders for v in p[2:] if v is not None)])
    ends = np.cumsum([each.size for each in variables])
    columns = {v.id: np.arange(end - v.size, end) for v, end in zip(variables, ends, strict=True)}
    return variables, tuple(
        Atoms(
            function,
            float(exponent),
            columns[value.id],
            columns[argument.id],
            np.resize(NO_DIVISOR if divisor is None else columns[divisor.id], value.size),
        )
        for function, exponent, value, argument, divisor in placeholders
    )


def _with_an_unknown_per_entry(action: list[Any]) -> tuple[list[Any], list[Any]]:
    """CVXPY keeps only some entries of a structured matrix, so a plain copy is tied to it."""
    plain, ties = [], []
    for variable in action:
        if is_structured(variable):
            plain.append(cp.Variable(variable.shape))
            ties.append(plain[-1] == variable)
        else:
            plain.append(variable)
    return plain, ties


def _stuffed(cost: Any, constraints: list[Any]) -> Any:
    try:
        with warnings.catch_warnings():
            # Its advice on speed is for those who solve with it.
            warnings.simplefilter("ignore")
            problem = cp.Problem(cp.Minimize(cost), constraints)
            # Without parameters, CVXPY 1.10 would choose a backend that keeps no coefficients.
            may_choose = _cvxpy_version() < (1, 10) or problem.parameters()
            backend = None if may_choose else cp.SCIPY_CANON_BACKEND
            data = problem.get_problem_data(cp.CLARABEL, enforce_dpp=True, canon_backend=backend)
            return data[0]["param_prob"]
    except Exception as error:  # CVXPY raises many kinds
        raise InputError(f"CVXPY cannot compile it: {' '.join(str(error).split())[:300]}") from None


def _has_other_cones(stuffed: Any) -> bool:
    sizes = stuffed.cone_dims
    return bool(stuffed.constr_size > sizes.zero + sizes.nonneg + sum(sizes.soc))


def _refuse_other_cones(found: Expressions) -> None:
    def needs_them(part: Any) -> bool:
        if isinstance(part, cp.Expression):
            if part.is_affine():
                return False
            part = part <= 0 if part.is_convex() else part >= 0
        rewriter = Rewriter()
        return _has_other_cones(_stuffed(0, [rewriter.constraint(part), *rewriter.ties]))

    culprit = next((smallest(part, needs_them) for part in found.all() if needs_them(part)), None)
    what = "it"
    if culprit is not None:
        what = f"has {type(culprit).__name__}, in {quoted(culprit)}, which"
    raise InputError(
        f"{what} needs more than linear rows, second-order cones and smooth atoms such as log, "
        "exp and power. Write it with those, or give this agent a Python cost"
    )


def _table(
    stuffed: Any,
    found: Expressions,
    markers: dict[str, list[Any]],
    signs: Array,
    labels: dict[int, int],
) -> Table:
    """`signs` turn the rows of the usage's markers into the usage. `labels` are by constraint."""
    size, height, sizes = stuffed.x.size, stuffed.constr_size, stuffed.cone_dims
    ends = np.cumsum([each.size for each in stuffed.constraints])
    spans = {
        c.id: np.arange(end - c.size, end) for c, end in zip(stuffed.constraints, ends, strict=True)
    }
    marked = {
        key: np.concatenate([np.zeros(0, int), *(spans[marker.id] for marker in listed)])
        for key, listed in markers.items()
    }
    own = np.setdiff1d(np.arange(height), np.concatenate(list(marked.values())))
    equalities, linear = int((own < sizes.zero).sum()), int((own < sizes.zero + sizes.nonneg).sum())
    order = np.concatenate([own, marked["factors"], marked["contribution"], marked["usage"]])
    counts = Counts(
        size + 1,
        equalities,
        linear - equalities,
        len(own) - linear,
        len(marked["factors"]),
        len(marked["contribution"]),
        len(marked["usage"]),
    )
    new_rows, factors = np.full(height, -1), np.ones(height)
    new_rows[order], factors[marked["usage"]] = size + 1 + np.arange(len(order)), signs
    listed = stuffed.A.tocoo()
    rows, columns = listed.row.astype(np.intp) % height, listed.row.astype(np.intp) // height
    new_columns = _action_first(marked["action"], rows, columns, listed.data, size)
    is_kept = new_rows[rows] >= 0
    pieces = [(new_rows[rows], new_columns[columns], listed.col, factors[rows] * listed.data)]
    pieces = [(a[is_kept], b[is_kept], c[is_kept], d[is_kept]) for a, b, c, d in pieces]
    # The linear terms were named `c` before CVXPY 1.6.
    listed = (stuffed.q if hasattr(stuffed, "q") else stuffed.c).tocoo()
    pieces.append((new_columns[listed.row], np.full(listed.nnz, size), listed.col, listed.data))
    if stuffed.P is not None:
        listed = stuffed.P.tocoo()
        one, other = new_columns[listed.row % size], new_columns[listed.row // size]
        pieces += [(a, b, listed.col, listed.data / 2) for a, b in ((one, other), (other, one))]
    rows, columns, inputs, values = map(np.concatenate, zip(*pieces, strict=True))
    new_inputs = _row_by_row(stuffed, found.parameters())
    labelled = np.full(sum(counts), NO_LIMIT)
    for key, label in labels.items():
        labelled[new_rows[spans.get(key, [])]] = label
    return Table.of(
        counts,
        labelled,
        tuple(map(int, sizes.soc)),
        (rows, columns, new_inputs[inputs]),
        values,
        len(new_inputs),
    )


def _action_first(
    markers: Indices, rows: Indices, columns: Indices, values: Array, size: int
) -> Indices:
    """The new place of each of CVXPY's variables, and of the constant after them."""
    is_marked = np.isin(rows, markers) & (values != 0)
    variable_of = dict(zip(rows[is_marked].tolist(), columns[is_marked].tolist(), strict=True))
    action = [variable_of.get(row, size) for row in markers.tolist()]
    if len({*action, size}) <= len(markers) or is_marked.sum() != len(markers):
        raise InputError("CVXPY has merged or dropped entries of its action: use plain variables")
    return np.argsort(np.concatenate([action, np.setdiff1d(np.arange(size + 1), action)]))


def _row_by_row(stuffed: Any, parameters: list[Any]) -> Indices:
    """The new place of each number of the parameters. CVXPY lists a matrix column by column."""
    total = sum(each.size for each in parameters)
    places, first = np.full(total + 1, total), 0
    for each in parameters:
        if (start := stuffed.param_id_to_col.get(each.id)) is not None:
            own = np.arange(each.size).reshape(each.shape).ravel("F")
            places[start : start + each.size] = first + own
        first += each.size
    return places
