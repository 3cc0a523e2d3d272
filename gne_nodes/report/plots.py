"""Drawings of recorded runs."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from gne_nodes.game.blocks import Array
from gne_nodes.game.region import outline
from gne_nodes.recording.loading import Recording

_MOST_NAMED = 10
_MOST_LABELLED = 30
_MOST_DRAWN = 400
_FEW_AGENTS = 10
_MOST_PANELS = 4
_CURVES = {
    "error": "Error against the central solution",
    "residual": "KKT residual",
    "violation": "Violation of the shared constraints",
    "disagreement": "Disagreement between estimates",
}
Plot = tuple[str, Any]


def new_axes(x_label: str, y_label: str = "") -> Any:
    """An empty drawing in the report's style."""
    axes = Figure(figsize=(6.4, 4), layout="constrained").add_subplot()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def png(axes: Any) -> bytes:
    """A drawing as a PNG image."""
    image = io.BytesIO()
    with warnings.catch_warnings():
        # Names may hold letters that the font lacks, and a diverged run numbers that overflow.
        warnings.simplefilter("ignore")
        axes.figure.savefig(image, format="png", dpi=130)
    return image.getvalue()


def colours(count: int) -> Any:
    """One for each of so many agents or runs."""
    if count <= _MOST_NAMED:
        return colormaps["tab10"](np.arange(count))
    return colormaps["viridis"](np.linspace(0, 0.95, count))


def literal(name: str, longest: int = 24) -> str:
    """A name that matplotlib neither typesets nor hides."""
    short = name if len(name) <= longest else f"{name[: longest - 1]}…"
    return short.replace("$", r"\$").replace("_", " ", short.startswith("_"))


def tame(values: Array) -> Array:
    """The values, with NaN for any that is too large to draw."""
    return np.where(np.abs(values) < 1e100, values, np.nan)


def legend(axes: Any, count: int) -> None:
    """Add a legend, unless there are too many names."""
    if count <= _MOST_NAMED:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, frameon=False)


def curves(recordings: Sequence[Recording], labels: Sequence[str]) -> Iterator[Plot]:
    """Error, residual, violation and disagreement, by rounds."""
    for key, title in _CURVES.items():
        axes = new_axes("rounds")
        for recording, label, colour in zip(recordings, labels, colours(len(labels)), strict=True):
            values = tame(np.array([getattr(row, key) for row in recording.rows]))
            if (values > 0).any():
                rounds = [row.rounds for row in recording.rows]
                axes.plot(
                    rounds,
                    values,
                    color=colour,
                    label=literal(label, 50),
                    marker="." if len(rounds) < 30 else "",
                )
        if axes.lines:
            axes.set_yscale("log", nonpositive="mask")
            if len(labels) > 1:
                axes.legend(fontsize=8)
            yield title, axes


def by_bytes(recordings: Sequence[Recording], labels: Sequence[str]) -> Iterator[Plot]:
    """The error, or else the residual, against the bytes that each run's algorithm sent."""
    has_errors = all(run.rows and run.rows[0].error >= 0 for run in recordings)
    key, axes = "error" if has_errors else "residual", new_axes("bytes over all links")
    for run, label, colour in zip(recordings, labels, colours(len(labels)), strict=True):
        sent, rounds = run.summary["bytes"], run.summary["rounds"]
        values = tame(np.array([getattr(row, key) for row in run.rows]))
        if isinstance(sent, int | float) and sent > 0 and rounds and (values > 0).any():
            places = [row.rounds * sent / rounds for row in run.rows]
            axes.plot(places, values, color=colour, label=literal(label, 50))
    if axes.lines:
        axes.set_xscale("log", nonpositive="mask")
        axes.set_yscale("log", nonpositive="mask")
        axes.legend(fontsize=8)
        yield f"{_CURVES[key]}, by bytes", axes


def histories(recording: Recording) -> Iterator[Plot]:
    """Each agent's action and estimates, by rounds. A sweep gives all agents the same aggregate and
    prices, which are only trials, so those are left out."""
    frames, names = recording.frames, recording.fleet.names
    rounds = [frame.rounds for frame in frames]
    titles = {"action": "Actions"}
    if recording.summary.get("sweeps") is None:
        titles |= {
            "aggregate": "Estimates of the aggregate",
            "multiplier": "Estimates of the price",
        }
    for key, title in titles.items():
        values = tame(np.array([getattr(frame, key) for frame in frames]))
        if len(frames) < 2 or np.isnan(values).all():
            continue
        width = values.shape[2]
        if width > _MOST_PANELS:
            panels = [(f"{title}: length of the vector", np.linalg.norm(values, axis=2))]
        else:
            panels = [
                (f"{title}, entry {k + 1}" if width > 1 else title, values[:, :, k])
                for k in range(width)
            ]
        for heading, lines in panels:
            axes = new_axes("rounds")
            for index in range(0, len(names), -(-len(names) // _MOST_DRAWN)):
                axes.plot(
                    rounds,
                    lines[:, index],
                    color=colours(len(names))[index],
                    linewidth=1.3 if len(names) < 50 else 0.5,
                    label=literal(names[index], 14),
                )
            legend(axes, len(names))
            yield heading, axes


def final_actions(recording: Recording) -> Iterator[Plot]:
    """The last actions as an image, a row for each agent, where lines would be too many."""
    actions = tame(recording.frames[-1].action) if recording.frames else np.zeros((0, 0))
    if actions.shape[1] > 2 and len(actions) > _FEW_AGENTS and not np.isnan(actions).all():
        axes, (count, size) = new_axes("entry of the action", "agent"), actions.shape
        axes.grid(False)
        actions[np.arange(size) >= np.array(recording.frames[-1].sizes)[:, None]] = np.nan
        image = axes.imshow(
            actions,
            aspect="auto",
            interpolation="nearest",
            extent=(0.5, size + 0.5, count + 0.5, 0.5),
        )
        axes.figure.colorbar(image)
        if count <= _MOST_LABELLED:
            axes.set_yticks(
                range(1, count + 1), [literal(name) for name in recording.fleet.names], fontsize=7
            )
        yield "Final actions", axes


def network(recording: Recording) -> Iterator[Plot]:
    """The graph of who talks to whom."""
    names, edges = recording.fleet.names, recording.fleet.edges
    if not edges or len(names) > _MOST_DRAWN or len(edges) > 20 * _MOST_DRAWN:
        return
    graph = nx.empty_graph(len(names))
    graph.add_edges_from(edges)
    layout = nx.kamada_kawai_layout(graph)
    places, axes = np.array([layout[index] for index in range(len(names))]), new_axes("")
    is_small = len(names) <= _MOST_LABELLED
    axes.plot(*places[np.array(edges)].T, color="0.7", linewidth=1 if is_small else 0.4, zorder=1)
    axes.scatter(*places.T, c=colours(len(names)), s=70 if is_small else 14, zorder=2)
    for name, place in zip(names, places if is_small else (), strict=False):
        axes.annotate(
            literal(name),
            place,
            xytext=(0, 6),
            textcoords="offset points",
            ha="center",
            fontsize=7,
        )
    axes.margins(0.1)
    axes.set_axis_off()
    yield "The network", axes


def paths(recording: Recording) -> Iterator[Plot]:
    """Where the robots drove."""
    if not recording.paths:
        return
    axes, names = new_axes("x", "y"), recording.fleet.names
    for index, points in sorted(recording.paths.items()):
        colour = colours(len(names))[index]
        axes.plot(*np.transpose(points)[:2], color=colour, label=literal(names[index], 14))
        axes.plot(*points[0][:2], "o", color=colour, fillstyle="none")
        axes.plot(*points[-1][:2], "o", color=colour)
    axes.plot(
        *np.mean([points[-1][:2] for points in recording.paths.values()], 0), "k+", label="centre"
    )
    if recording.fleet.region is not None and len(corners := outline(recording.fleet.region)):
        axes.fill(*corners.T, color="0.85", label="region", zorder=0)
    axes.set_aspect("equal", "datalim")
    legend(axes, len(names))
    yield "Paths of the robots, from ring to dot", axes
