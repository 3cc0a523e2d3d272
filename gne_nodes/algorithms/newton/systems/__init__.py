"""The linear system of every step, for the agents held:

    [K + diagonal     G'] [dx]   [top   ]
    [left G       -right] [dz] = [bottom]

Entries that are held do not move. The system is solved whole, sparsely, or in closed form.
"""

from __future__ import annotations

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.systems.dense import DenseSystem
from gne_nodes.algorithms.newton.systems.diagonal import DiagonalSystem, is_schedule
from gne_nodes.algorithms.newton.systems.interface import Blocks, System
from gne_nodes.algorithms.newton.systems.sparse import SparseSystem
from gne_nodes.game.form import Form
from gne_nodes.game.scales import Scales


def is_small(form: Form) -> bool:
    """Whether its system is dense."""
    return len(form.q) + len(form.h) <= settings.MOST_DENSE


def system_for(form: Form, scales: Scales, blocks: Blocks, *, is_kept: bool = False) -> System:
    """Raises `LinAlgError` if it is singular. One that `is_kept` will be solved many times."""
    if is_small(form):
        return DenseSystem(form, scales, blocks, is_kept=is_kept)
    return DiagonalSystem(form, blocks) if is_schedule(form) else SparseSystem(form, scales, blocks)
