"""The root's part of a face step: the next `y`, from the fleet's linear model."""

from __future__ import annotations

import numpy as np

from gne_nodes.algorithms.newton import settings
from gne_nodes.algorithms.newton.records import Linear
from gne_nodes.algorithms.newton.systems.shared import dense, plus_diagonal, solved
from gne_nodes.game.blocks import Array
from gne_nodes.game.market import Market


def in_square_roots(linear: Linear, squared_use: Array) -> Linear:
    """A better model of rows whose use is a sum of squares, such as the power of motors.

    A price divides what is squared by a linear term. So the square root of the use, times that
    term, is linear in the price. The step is exact if all agents are alike, and otherwise
    becomes Newton's as the use nears the capacity.
    """
    value, slope = linear
    width, ratios = len(value) - len(squared_use), np.ones(len(value))
    rows = np.flatnonzero(squared_use > 0)
    capacity_over_use = 1 - value[width + rows] / squared_use[rows]
    ratios[width + rows] = np.sqrt(np.clip(capacity_over_use, *settings.CAPACITY_OVER_USE))
    return Linear(2 * value / (1 + ratios), slope * ratios)


def face_move(
    market: Market, here: Array, value: Array, slope: Array, nominal: Array, damping: float
) -> Array:
    """The move of `y` after which a linear model meets all conditions, by pivoting on its rows.

    `nominal` is how much use would answer to each price, by the scales alone. An agent with no
    curvature answers to less than a price's rounding, so the move is found, and not its end.
    """
    size, signs, price = len(here) - len(nominal), market.signs, here[len(here) - len(nominal) :]
    of_aggregate, felt = dense(slope[:size]), dense(slope[size:, :size])
    both = np.column_stack([value[:size] - here[:size], of_aggregate[:, size:]])
    followed = np.linalg.solve(np.eye(size) + of_aggregate[:, :size], both)
    matrix, excess = slope[size:, size:], value[size:] - felt @ followed[:, 0]
    if felt.any():
        matrix = dense(matrix) - felt @ followed[:, 1:]
    # Rows may repeat each other, and nobody may be free to answer a price.
    unanswered = settings.UNANSWERED_PRICE_GIVE * np.where(nominal, nominal, 1.0)
    give = settings.PRICE_GIVE * np.abs(matrix.diagonal()) + unanswered
    matrix = plus_diagonal(matrix, damping * give)
    unit, move = np.abs(matrix.diagonal()), -price
    is_tight = (signs == 0) | (signs * (unit * price + excess) > 0)
    for first, second, _ in market.opposites:
        is_tight[second] &= ~is_tight[first]
    least = settings.WRONG_SIDE * np.abs(excess)
    for pivot in range(settings.MOST_PIVOTS if len(price) else 0):
        move = np.where(is_tight, 0.0, -price)
        if is_tight.any():
            left = (excess - matrix @ move)[is_tight]
            move[is_tight] = solved(matrix[is_tight][:, is_tight], left)
        wrong = signs * np.where(is_tight, -unit * (price + move), excess - matrix @ move)
        if not len(flips := np.flatnonzero(wrong > least)):
            break
        # All at once is quick, and one at a time cannot cycle.
        is_tight[flips if pivot < settings.MOST_PIVOTS // 4 else flips[:1]] ^= True
    allowed = market.netted(market.allowed(price + move))
    move = np.where(allowed == price + move, move, allowed - price)
    return np.concatenate([followed[:, 0] - followed[:, 1:] @ move, move])
