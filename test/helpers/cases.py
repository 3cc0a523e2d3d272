"""Splits costly cases between `make test` and `make test-slow`."""

import pytest
from answers import ALGORITHMS


def quick(chosen, among=ALGORITHMS):
    """Every algorithm, with all but one left to the slow tests."""
    cases = [pytest.param(name, marks=[pytest.mark.slow] * (name != chosen)) for name in among]
    return pytest.mark.parametrize("algorithm", cases)
