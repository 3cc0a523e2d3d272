"""Numbers from the binary files of numpy, SciPy and MATLAB. None of them may run a pickle."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.errors import InputError
from gne_nodes.files import limits
from gne_nodes.files.field import suggestion
from gne_nodes.files.tables.selection import Reading, Selection
from gne_nodes.game.sparse import Matrix, Sparse

WRITERS = {".npy": "numpy.save", ".npz": "scipy.sparse.save_npz", ".mat": "MATLAB's save -v7"}


def read_stored(asked: Selection) -> tuple[Matrix, Reading]:
    """Read an array from a file with one of the endings in `WRITERS`."""
    path, kind = asked.path, asked.path.suffix.lower()
    for key in ("column", "sheet", "decimal", *([] if kind == ".mat" else ["variable"])):
        if getattr(asked, key) is not None:
            raise InputError(f"{path} has no headers, sheets or text: remove '{key}'")
    if isinstance(asked.first, str):
        raise InputError(f"{path} has no labels: give 'from' as the number of a row")
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        stored = _loaded(path, kind, asked.variable)
        shape, number_kind, is_sparse = stored.shape, stored.dtype.kind, hasattr(stored, "tocoo")
    except InputError:
        raise
    except Exception as error:  # numpy, zipfile and SciPy each have their own
        raise InputError(
            f"{path} is not numbers as {WRITERS[kind]} writes them ({error})"
        ) from None
    if len(shape) > 2 or number_kind not in "fiub":
        raise InputError(f"{path} must hold a vector or a matrix of real numbers")
    if (stored.nnz if is_sparse else math.prod(shape)) > limits.NONZEROS:
        raise InputError(f"{path} is over the limit of {limits.NONZEROS:,} entries")
    left_out: tuple[str, ...] = ()
    if asked.first or asked.rows:
        stored = stored.tocsr() if is_sparse else np.atleast_1d(stored)
        rows = stored.shape[0]
        stored = stored[asked.window((asked.first or 1) - 1, rows)]
        left_out = (f"{rows - stored.shape[0]:,} rows outside 'from' and 'count'",)
    values = (Sparse.of(stored) if is_sparse else np.array(stored, dtype=float)) * asked.scale
    listed = values.values if isinstance(values, Sparse) else np.ravel(values)
    first, last = (float(listed[0]), float(listed[-1])) if len(listed) else (0.0, 0.0)
    return values, Reading(str(path), asked.variable, values.shape, first, last, "", left_out)


def _loaded(path: Path, kind: str, variable: str | None) -> Any:
    if kind == ".npy":
        # Mapped, so that its size is known before it is read.
        return np.load(path, mmap_mode="r", allow_pickle=False)
    from scipy import io, sparse

    if kind == ".npz":
        return sparse.load_npz(path)
    listed = {name: (shape, form) for name, shape, form in io.whosmat(path)}
    if variable is None and len(listed) != 1:
        raise InputError(f"{path} holds {', '.join(listed) or 'nothing'}: choose a 'variable'")
    name = variable or next(iter(listed))
    if name not in listed:
        raise InputError(f"{path} has no variable '{name}'. {suggestion(name, listed)}")
    if listed[name][1] != "sparse" and math.prod(listed[name][0]) > limits.NONZEROS:
        raise InputError(f"{path} is over the limit of {limits.NONZEROS:,} entries")
    stored = io.loadmat(path, variable_names=[name])[name]
    # MATLAB has no vectors or single numbers, only matrices of one row or column.
    return np.squeeze(stored) if isinstance(stored, np.ndarray) else stored
