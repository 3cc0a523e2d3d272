"""One line of the benchmarks' output."""

from typing import NamedTuple


class Row(NamedTuple):
    what: str
    measured: str
    target: str = ""
    is_met: bool | None = None

    def __str__(self) -> str:
        mark = {True: "met", False: "MISSED", None: ""}[self.is_met]
        return f"{mark:<7}{self.what:<58}{self.measured:<44}{self.target}"


def ratio(
    what: str, ours: float, baseline: float, unit: str, *, least: float = 0, most: float = 0
) -> Row:
    value = float(ours / baseline)
    measured = f"{ours:.4g} / {baseline:.4g} {unit} = {value:.2f}"
    if not (least or most):
        return Row(what, measured)
    return Row(
        what,
        measured,
        f">= {least}" if least else f"<= {most}",
        value >= least if least else value <= most,
    )


def require(is_right: bool, what: str) -> None:
    if not is_right:
        raise SystemExit(f"wrong answer in a benchmark: {what}")
