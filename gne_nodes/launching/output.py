"""Keeps standard output for a result, since Fast DDS and users' C libraries write there too."""

from __future__ import annotations

import os
from contextlib import suppress
from typing import TextIO

_OUTPUT, _ERROR = 1, 2
_reserved: list[TextIO] = []


def reserve() -> None:
    """From now on, all that is written to standard output in the usual ways goes to errors."""
    with suppress(OSError):  # Either may be closed.
        _reserved.append(os.fdopen(os.dup(_OUTPUT), "w"))
        os.dup2(_ERROR, _OUTPUT)


def stream(otherwise: TextIO) -> TextIO:
    """The real standard output, if that was reserved."""
    return _reserved[0] if _reserved else otherwise


def descriptor() -> int:
    """The real standard output, for a program that takes over from this one."""
    return _reserved[0].fileno() if _reserved else _OUTPUT


def give_back() -> None:
    """Undo `reserve`."""
    if _reserved:
        os.dup2(descriptor(), _OUTPUT)
