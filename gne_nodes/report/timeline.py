"""Drawings of a staying fleet's decisions over time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from gne_nodes.recording.display import resource_names
from gne_nodes.recording.loading import Recording
from gne_nodes.report.plots import Plot, colours, legend, literal, new_axes

_MOST_MARKS = 12
_MOST_ENTRIES, _MOST_PRICES, _MOST_TIMES = 2, 4, 4000


def _axes(recording: Recording, label: str = "") -> Any:
    """Over the whole run, with its events marked."""
    axes = new_axes("seconds", label)
    axes.set_xlim(0, recording.ended_at - recording.began_at)
    mark(axes, recording)
    return axes


def mark(axes: Any, recording: Recording) -> None:
    """The run's first events, on a drawing over seconds."""
    for event in recording.events[:_MOST_MARKS]:
        at = event.time - recording.began_at
        axes.axvline(at, color="0.25", linestyle=":", linewidth=1, zorder=3)
        style = {"rotation": 90, "fontsize": 7, "ha": "right", "va": "top", "zorder": 4}
        axes.text(at, 0.99, literal(event.label), transform=axes.get_xaxis_transform(), **style)


def _first_resource(recording: Recording) -> str:
    return "the first resource" if len(resource_names(recording.summary)) > 1 else "the resource"


def decisions(recording: Recording) -> Iterator[Plot]:
    """Actions, use, prices and latency, by the recorder's time."""
    if len(recording.decisions) < 2:
        return
    names = [literal(name, 14) for name in recording.fleet.names]
    # The last decision is drawn on until the next event, or the end.
    last = recording.decisions[-1]
    later = (each.time for each in recording.events if each.time > last[0].time)
    end = next(later, recording.ended_at)
    held = {agent: each._replace(time=end, latency=np.nan) for agent, each in last.items()}
    tracks = [
        [whole[agent] for whole in (*recording.decisions, held)] for agent in range(len(names))
    ]
    times = np.array([decision.time for decision in tracks[0]]) - recording.began_at
    shades, longest = colours(len(names)), max(len(track[0].action) for track in tracks)
    for entry in range(longest if longest <= _MOST_ENTRIES else 1):
        axes = _axes(recording)
        for name, track, shade in zip(names, tracks, shades, strict=True):
            if entry < len(track[0].action):
                values = [decision.action[entry] for decision in track]
                axes.step(times, values, where="post", color=shade, label=name, linewidth=1.2)
        legend(axes, len(names))
        yield (
            f"Decisions over time, entry {entry + 1}" if longest > 1 else "Decisions over time",
            axes,
        )
    resources = [literal(name, 14) for name in resource_names(recording.summary)]
    prices = np.array([decision.multiplier for decision in tracks[0]])
    if prices.size and len(resources) == prices.shape[1]:
        if all(len(track[0].use) for track in tracks):
            axes = _axes(recording, resources[0])
            uses = [[decision.use[0] for decision in track] for track in tracks]
            axes.stackplot(times, uses, labels=names, colors=shades, step="post", linewidth=0)
            capacity = np.sum([[decision.share[0] for decision in track] for track in tracks], 0)
            axes.step(times, capacity, "k--", where="post", label="capacity", linewidth=1)
            legend(axes, len(names))
            yield f"Use of {_first_resource(recording)} in each decision", axes
        axes = _axes(recording, "price")
        for name, values in list(zip(resources, prices.T, strict=True))[:_MOST_PRICES]:
            axes.step(times, values, where="post", label=name, linewidth=1.2)
        legend(axes, 1)
        yield "Prices over time", axes
    latencies = 1e3 * np.array([[decision.latency for decision in track] for track in tracks])
    if np.isfinite(latencies).any():
        axes = _axes(recording, "ms")
        for values, shade in zip(latencies, shades, strict=True):
            axes.plot(times, values, ".", color=shade, markersize=3)
        axes.set_ylim(bottom=0)
        yield f"Latency from input to decision: median {np.nanmedian(latencies):.0f} ms", axes


def allowances(recording: Recording) -> Iterator[Plot]:
    """Each robot's latest allowance of the first resource, stacked, against the capacity."""
    commands = {
        agent: own for agent, own in sorted(recording.commands.items()) if len(own[0].allowance)
    }
    if not commands:
        return
    times = np.unique([command.time for own in commands.values() for command in own])
    times = times[:: -(-len(times) // _MOST_TIMES)]
    times, held = np.append(times, recording.ended_at), []
    for own in commands.values():
        latest = np.searchsorted([command.time for command in own], times, "right")
        held.append(np.array([0.0, *(command.allowance[0] for command in own)])[latest])
    names = [literal(recording.fleet.names[agent], 14) for agent in commands]
    axes = _axes(recording, literal((resource_names(recording.summary) or ["1"])[0]))
    axes.stackplot(
        times - recording.began_at,
        held,
        labels=names,
        colors=colours(len(names)),
        step="post",
        linewidth=0,
    )
    if recording.decisions:
        since = [whole[0].time - recording.began_at for whole in recording.decisions]
        capacity = [sum(part.share[0] for part in whole.values()) for whole in recording.decisions]
        ends = [0, *since[1:], times[-1] - recording.began_at]
        axes.step(
            ends, [*capacity, capacity[-1]], "k--", where="post", label="capacity", linewidth=1
        )
    legend(axes, len(names))
    yield f"Allowances of {_first_resource(recording)}, against its capacity", axes
