"""Where a run's files go. An earlier run is never overwritten."""

from __future__ import annotations

import os
import time
from pathlib import Path

from gne_nodes.errors import InputError
from gne_nodes.names import ros_name

RESULT, CURVE, BAG, AGENTS = "result.json", "convergence.csv", "bag", "agents"
FLEET = "fleet.json"
ACTIONS, RESOURCES, PAYMENTS = "actions.csv", "resources.csv", "payments.csv"
PRICES = "prices.csv"
_MOST_AT_ONCE = 1000


def claim(output: str | None, title: str, first: str) -> Path:
    """A folder for a new run, made this process's own by creating `first` in it."""
    try:
        folder = Path(output).expanduser() if output else _fresh(title)
        folder.mkdir(parents=True, exist_ok=True)
        if any(os.path.lexists(folder / name) for name in (RESULT, CURVE, BAG, FLEET, first)):
            raise InputError(f"{folder} holds an earlier run: choose another --output, or move it")
        for name in (ACTIONS, RESOURCES, PAYMENTS, PRICES):
            if os.path.lexists(folder / name):
                raise InputError(f"{folder / name} would be overwritten: choose another --output")
        if first == CURVE:
            (folder / first).touch(exist_ok=False)
        else:
            (folder / first).mkdir()
    except OSError as error:
        raise InputError(
            f"cannot write a run to {output or 'runs'}: {error.strerror}. Choose another --output"
        ) from None
    return folder


def _fresh(title: str) -> Path:
    stem = f"{time.strftime('%Y%m%d-%H%M%S')}-{ros_name(title)}"
    for number in range(1, _MOST_AT_ONCE):
        folder = Path("runs", stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        break
    return folder
