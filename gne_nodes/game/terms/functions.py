"""The smooth convex functions of one number from which a model's atoms are made.

Each works on arrays. A concave atom is the negative of one of these.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.game.tolerances import LARGEST_EXPONENT, TRUSTED_FACTOR, TRUSTED_GROWTH


class Function(ABC):
    """`exponent` is used by powers alone."""

    needs_positive = False
    """Whether its slope is infinite at zero, so that its argument must stay above that."""

    def __init__(self, exponent: float) -> None:
        self.exponent = exponent

    @abstractmethod
    def value(self, u: Array) -> Array:
        """The function itself."""

    @abstractmethod
    def slope(self, u: Array) -> Array:
        """Its first derivative."""

    @abstractmethod
    def curvature(self, u: Array) -> Array:
        """Its second derivative."""

    @abstractmethod
    def towards(self, u: Array, slope: Array) -> Array:
        """Where it has this slope, or as far that way from `u` as one step may go."""

    def move_worth(self, u: Array, worth: Array) -> Array:
        """Roughly the move from `u` after which it lies `worth` above its tangent."""
        return np.sqrt(worth / self.curvature(u))

    def longest_scale(self, u: Array, scale: Array) -> Array:
        """This scale, or less if the tangent does not describe the function that far."""
        return scale

    def trusted(self, u: Array, scale: Array) -> tuple[Array, Array]:
        """The least and the most that one step may make of `u`."""
        return u / TRUSTED_FACTOR, np.full_like(u, np.inf)


class _OfPositive(Function):
    needs_positive = True

    def _near(self, u: Array, wanted: Array) -> Array:
        return np.clip(wanted, u / TRUSTED_FACTOR, u * TRUSTED_FACTOR)


class Log(_OfPositive):
    """`-log u`."""

    def value(self, u: Array) -> Array:
        return -np.log(u)

    def slope(self, u: Array) -> Array:
        return -1 / u

    def curvature(self, u: Array) -> Array:
        return u**-2.0

    def towards(self, u: Array, slope: Array) -> Array:
        return self._near(u, np.where(slope < 0, -1 / slope, np.inf))

    def longest_scale(self, u: Array, scale: Array) -> Array:
        return np.minimum(scale, u)


class Root(_OfPositive):
    """`-u^p` for p between 0 and 1, and `u^p` for a negative p."""

    def value(self, u: Array) -> Array:
        return -np.sign(self.exponent) * u**self.exponent

    def slope(self, u: Array) -> Array:
        return -abs(self.exponent) * u ** (self.exponent - 1)

    def curvature(self, u: Array) -> Array:
        return abs(self.exponent) * (1 - self.exponent) * u ** (self.exponent - 2)

    def towards(self, u: Array, slope: Array) -> Array:
        fall = np.maximum(-slope, 0) / abs(self.exponent)
        return self._near(u, fall ** (1 / (self.exponent - 1)))

    def longest_scale(self, u: Array, scale: Array) -> Array:
        # Over this length the tangent changes as much as the function does over the scale.
        p = max(self.exponent, 0)
        return np.minimum(scale, scale**p * u ** (1 - p))


class Entropy(_OfPositive):
    """`u log u`."""

    def value(self, u: Array) -> Array:
        return u * np.log(u)

    def slope(self, u: Array) -> Array:
        return 1 + np.log(u)

    def curvature(self, u: Array) -> Array:
        return 1 / u

    def towards(self, u: Array, slope: Array) -> Array:
        return self._near(u, np.exp(slope - 1))

    def move_worth(self, u: Array, worth: Array) -> Array:
        return np.maximum(np.sqrt(worth * u), worth)


class Power(Function):
    """`|u|^p` for p above 1."""

    def value(self, u: Array) -> Array:
        return np.abs(u) ** self.exponent

    def slope(self, u: Array) -> Array:
        return self.exponent * np.sign(u) * np.abs(u) ** (self.exponent - 1)

    def curvature(self, u: Array) -> Array:
        p = self.exponent
        return p * (p - 1) * np.maximum(np.abs(u), 1e-60 * (p < 2)) ** (p - 2)

    def towards(self, u: Array, slope: Array) -> Array:
        return np.sign(slope) * np.abs(slope / self.exponent) ** (1 / (self.exponent - 1))

    def move_worth(self, u: Array, worth: Array) -> Array:
        shorter_or_longer = np.fmin if self.exponent >= 2 else np.fmax
        return shorter_or_longer(super().move_worth(u, worth), worth ** (1 / self.exponent))

    def trusted(self, u: Array, scale: Array) -> tuple[Array, Array]:
        most = TRUSTED_GROWTH * np.maximum(np.abs(u), scale)
        return -most, most


class Exp(Function):
    """`exp u`."""

    def value(self, u: Array) -> Array:
        return np.exp(np.clip(u, -LARGEST_EXPONENT, LARGEST_EXPONENT))

    def slope(self, u: Array) -> Array:
        return self.value(u)

    def curvature(self, u: Array) -> Array:
        return self.value(u)

    def towards(self, u: Array, slope: Array) -> Array:
        least = u - np.log(TRUSTED_FACTOR)
        return np.clip(np.log(np.maximum(slope, 0)), least, self.trusted(u, u)[1])

    def longest_scale(self, u: Array, scale: Array) -> Array:
        return np.minimum(scale, np.maximum(1, -u / 100))

    def trusted(self, u: Array, scale: Array) -> tuple[Array, Array]:
        return np.full_like(u, -np.inf), np.maximum(u + np.log(TRUSTED_FACTOR), u / 4)


FUNCTIONS: dict[str, type[Function]] = {
    "log": Log,
    "root": Root,
    "entropy": Entropy,
    "power": Power,
    "exp": Exp,
}
"""By the names that robots' files give them."""
