"""Where a warm solve first tries `y`. This is a heuristic, and no answer depends on it."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.game.blocks import Array


class Trend:
    """A controller's inputs change smoothly, and so do the answers. One step further along their
    way, most agents are already on the faces of the next answer, which saves a sweep."""

    def __init__(self) -> None:
        self._answers: list[Array] = []

    def after(self, y: Array) -> Array | None:
        """A guess at the answer that follows this one. None until three are known."""
        self._answers = [*self._answers[-2:], y]
        if len(self._answers) < 3:
            return None
        oldest, last, _ = self._answers
        # An entry that has jumped or turned is not expected to do so again.
        most = settings.TREND_GROWTH * (last - oldest)
        return y + np.minimum(np.maximum(y - last, np.minimum(most, 0)), np.maximum(most, 0))
