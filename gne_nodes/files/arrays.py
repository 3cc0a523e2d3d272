"""`{file: PATH}` in a scenario, replaced by the numbers in that file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.errors import InputError
from gne_nodes.files import limits
from gne_nodes.files.field import Field
from gne_nodes.files.tables.table import read_table
from gne_nodes.game.sparse import Matrix, Sparse


class ArrayFiles:
    """Reads each file once, however many agents name it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: dict[tuple[str, str | None], Matrix] = {}

    def resolved(self, given: Field) -> Field:
        return replace(given, value=self._value(given))

    def _value(self, item: Field) -> Any:
        if not isinstance(item.value, Mapping):
            return item.value
        if "file" not in item or "python" in item:
            return {key: self._value(item[key]) for key in item.value}
        name = item.keys(("file", "column"))["file"].value
        name = str(name) if isinstance(name, Path) else item["file"].text()
        column = item["column"].text() if "column" in item else None
        if (name, column) not in self._read:
            try:
                self._read[name, column] = _load(self._folder / Path(name).expanduser(), column)
            except (InputError, ValueError, RuntimeError) as error:
                item.fail(str(error))
        return self._read[name, column]


def _load(path: Path, column: str | None) -> Matrix:
    kind = path.suffix.lower()
    if kind in (".xlsx", ".xls", ".ods", ".mat"):
        raise InputError(f"{path} is not a table in text: save it as CSV")
    if kind not in (".npy", ".npz"):
        return read_table(path, column)
    if column is not None:
        raise InputError(f"{path} has no headers: remove 'column'")
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        if kind == ".npy":
            # Mapped, so that its size is known before it is read. Neither form may run a pickle.
            stored = np.load(path, mmap_mode="r", allow_pickle=False)
        else:
            from scipy import sparse

            stored = sparse.load_npz(path)
        shape, number_kind = stored.shape, stored.dtype.kind
    except Exception as error:  # numpy, zipfile and SciPy each have their own
        form = "numpy.save" if kind == ".npy" else "scipy.sparse.save_npz"
        raise InputError(f"{path} is not numbers as {form} writes them ({error})") from None
    if len(shape) > 2 or number_kind not in "fiub":
        raise InputError(f"{path} must hold a vector or a matrix of real numbers")
    if (stored.nnz if kind == ".npz" else math.prod(shape)) > limits.NONZEROS:
        raise InputError(f"{path} is over the limit of {limits.NONZEROS:,} entries")
    return Sparse.of(stored) if kind == ".npz" else np.array(stored, dtype=float)
