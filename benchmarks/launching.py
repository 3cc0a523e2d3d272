"""Runs `gne launch` as a user would, and checks its answer against the closed form."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from benchmarks.table import require

GNE = [sys.executable, "-m", "gne_nodes"]


def cournot_answer(count: int, costs: np.ndarray | None = None) -> np.ndarray:
    """At capacity the mean is 1, so each firm makes (59 - cost - price) / (1 + 1/N) if it can."""
    margin = 59 - (1 + 40 * np.arange(count) / count if costs is None else costs)

    def output(price: float) -> np.ndarray:
        return np.clip((margin - price) / (1 + 1 / count), 0, 10)

    return output(brentq(lambda price: output(price).sum() - count, 0, 60, xtol=1e-13))


def cournot_error(actions: np.ndarray) -> float:
    answer = cournot_answer(len(actions))
    return float(np.linalg.norm(np.ravel(actions) - answer) / np.linalg.norm(answer))


def launch(folder: Path, *options: str) -> dict:
    command = [*GNE, "launch", "--json", f"--output={folder}", *options]
    result = json.loads(subprocess.run(command, capture_output=True, timeout=900).stdout)
    if result["status"] == "converged":
        require(
            cournot_error(np.array(list(result["actions"].values()))) <= 1e-5, " ".join(options)
        )
    return result
