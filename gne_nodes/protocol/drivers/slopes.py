"""A slope that has not changed is not sent again. It is most of a report's bytes."""

from __future__ import annotations

from gne_nodes.algorithms.newton.factors import Factor, Report
from gne_nodes.algorithms.newton.records import NOTHING, Linear
from gne_nodes.game.blocks import Array
from gne_nodes.protocol.messages.cdr import MalformedError


class KnownSlopes:
    """That of the first trial, as last sent to the parent and as last heard from each child.

    In one tree, a parent reads each report before its child is asked again, so both know the same.
    """

    def __init__(self) -> None:
        self._sent, self._heard = b"", dict[int, Array]()

    def left_out(self, report: Report) -> Report:
        """The report to send."""
        if (linear := _first_model(report)) is None:
            return report
        before, self._sent = self._sent, linear.slope.tobytes()
        return _with_slope(report, linear, NOTHING) if before == self._sent else report

    def filled(self, child: int, report: Report) -> Report:
        """The whole of that child's report."""
        if (linear := _first_model(report)) is None:
            return report
        if linear.slope.ndim == 2:
            self._heard[child] = linear.slope
            return report
        if child not in self._heard:
            raise MalformedError("a slope was left out that was never sent")
        return _with_slope(report, linear, self._heard[child])


def _first_model(report: Report) -> Linear | None:
    trials = report.factors[0].sums.trials
    return trials[0].linear if trials else None


def _with_slope(report: Report, linear: Linear, slope: Array) -> Report:
    (ports, sums), *rest = report.factors
    first = sums.trials[0]._replace(linear=Linear(linear.value, slope))
    sums = sums._replace(trials=(first, *sums.trials[1:]))
    return Report((Factor(ports, sums), *rest))
