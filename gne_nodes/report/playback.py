"""Robots that keep apart: a map on which the run can be played, and their least distance."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Iterator
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.colors import to_hex
from scipy.spatial import KDTree

from gne_nodes.game.blocks import Array
from gne_nodes.motion.tracks import least_distances
from gne_nodes.recording.loading import Recording
from gne_nodes.report.plots import Plot, colours, new_axes
from gne_nodes.report.timeline import mark

SCRIPT = Path(__file__).with_name("playback.js").read_text(encoding="utf-8")
SCRIPT_HASH = "sha256-" + base64.b64encode(hashlib.sha256(SCRIPT.encode()).digest()).decode()
_SIDE, _MOST_POINTS, _MOST_LABELS, _NEAREST = 1000, 100_000, 30, 8


def least_over_time(places: Array) -> Array:
    """Of any two robots, along each step. `places` is by robot, step and axis."""
    least = np.full(places.shape[1] - 1, np.inf)
    for step in range(len(least) if len(places) > 1 else 0):
        ends = places[:, step : step + 2]
        near = KDTree(ends[:, 0]).query(ends[:, 0], min(_NEAREST, len(places)))[1]
        distances = least_distances(ends[:, None] - ends[near])[..., 0]
        least[step] = distances[near != np.arange(len(places))[:, None]].min()
    return least


def sentence(recording: Recording) -> str:
    """How near the robots came, if they were to keep apart."""
    motion, keep_apart = recording.motion, recording.fleet.keep_apart
    if motion is None or keep_apart is None or len(motion.names) < 2:
        return ""
    return (
        f"By their plans, no two of the {len(motion.names)} robots came closer than "
        f"{least_over_time(motion.places).min():.4g}. They were to keep {keep_apart.distance:g} "
        f"apart."
    )


def distance_plot(recording: Recording) -> Iterator[Plot]:
    """The least distance over time, against the one to keep."""
    motion, keep_apart = recording.motion, recording.fleet.keep_apart
    if motion is None or keep_apart is None or len(motion.names) < 2:
        return
    least, axes = least_over_time(motion.places), new_axes("seconds", "between centres")
    seconds = motion.begins_at + keep_apart.step * np.arange(len(least))
    axes.plot(seconds, least, drawstyle="steps-post", label="least distance")
    axes.axhline(keep_apart.distance, color="C3", linestyle="--", label="distance to keep")
    axes.set_ylim(bottom=0)
    mark(axes, recording)
    axes.legend(fontsize=8)
    yield "The least distance between any two robots, by their plans", axes


def player(recording: Recording) -> str:
    """The map with its slider, as HTML. In three dimensions it shows the view from above."""
    motion, keep_apart = recording.motion, recording.fleet.keep_apart
    if motion is None or keep_apart is None:
        return ""
    stride = -(-motion.places[..., 0].size // _MOST_POINTS)
    places, least = motion.places[:, ::stride, :2], least_over_time(motion.places)
    discs = np.array([[*each.center[:2], each.radius] for each in keep_apart.obstacles]).reshape(
        -1, 3
    )
    corners = np.vstack(
        [places.reshape(-1, 2), *(discs[:, :2] + s * discs[:, 2:] for s in (-1, 1))]
    )
    low, high = corners.min(0) - keep_apart.distance, corners.max(0) + keep_apart.distance
    scale = _SIDE / (high - low).max()

    def drawn(points: Array) -> Array:
        return np.round((points - [low[0], high[1]]) * [scale, -scale], 1)

    shapes = [
        f'<circle class="obstacle" cx="{x}" cy="{y}" r="{radius * scale:.1f}"/>'
        for (x, y), radius in zip(drawn(discs[:, :2]), discs[:, 2], strict=True)
    ]
    paints = [to_hex(colour) for colour in colours(len(places))]
    for path, paint in zip(drawn(places), paints, strict=True):
        points = " ".join(f"{x},{y}" for x, y in path)
        shapes.append(f'<polyline points="{points}" stroke="{paint}"/>')
    radius = keep_apart.distance / 2 * scale
    for name, paint, (x, y) in zip(motion.names, paints, drawn(places[:, 0]), strict=True):
        label = f'<text y="{-radius - 6:.0f}">{escape(name)}</text>' * (len(places) <= _MOST_LABELS)
        shapes.append(
            f'<g class="robot" transform="translate({x} {y})"><title>{escape(name)}</title>'
            f'<circle r="{radius:.1f}" fill="{paint}"/>{label}</g>'
        )
    shown = [
        float(f"{d:.4g}") if np.isfinite(d) else None for d in np.append(least, least[-1])[::stride]
    ]
    run = {"step": stride * keep_apart.step, "places": drawn(places).tolist(), "least": shown}
    data, (width, height) = escape(json.dumps(run, separators=(",", ":"))), (high - low) * scale
    return (
        f"<h2>The run, by the robots' plans</h2><p>The map is {high[0] - low[0]:.3g} wide. Each "
        "robot is drawn with half of the distance as its radius.</p>"
        '<div class="controls"><button id="play">Play</button>'
        f'<input id="time" type="range" aria-label="time" max="{places.shape[1] - 1}" value="0">'
        '<span id="now"></span></div><svg id="map" role="img" aria-label="map of the run" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" data-run="{data}">{"".join(shapes)}</svg>'
        f"<script>{SCRIPT}</script>"
    )
