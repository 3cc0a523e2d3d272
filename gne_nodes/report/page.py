"""One HTML page for a run, or for several side by side. It loads nothing, and may run only its own
script."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from html import escape
from itertools import chain
from pathlib import Path
from typing import Any

from gne_nodes.recording.display import (
    limits_of,
    resources_of,
    shown,
    variables_of,
    without_noise,
)
from gne_nodes.recording.loading import Motion, Recording
from gne_nodes.recording.result import CENTRAL, Summary, plain
from gne_nodes.report import playback, plots, resources, story, timeline, variables

_FIGURES = (
    "algorithm",
    "iterations",
    "rounds",
    "bytes",
    "seconds",
    "error",
    "residual",
    "violation",
)
_READING = (
    "A gap in a logarithmic curve is an exact zero. A converged run's last point is the iterate "
    "that the agents voted on, a little before they stopped."
)
_OF_AGENTS, _OF_ROBOTS = ("agent", "variable", "values", "cost"), ("robot", "from", "to")
_OF_RESOURCES = ("resource", "use", "must be", "capacity", "price", "binds")
_MOST_AGENTS, _MOST_VALUES = 500, 100
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_WITH_PLAYER = f"{_POLICY}; script-src '{playback.SCRIPT_HASH}'"


def page(recordings: Sequence[Recording]) -> str:
    """The report on one run, or the comparison of several, as HTML."""
    title = (
        recordings[0].fleet.title if len(recordings) == 1 else f"{len(recordings)} runs compared"
    )
    parts = _single(recordings[0]) if len(recordings) == 1 else _comparison(recordings)
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    policy = _WITH_PLAYER if any(run.motion for run in recordings) else _POLICY
    return (
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f'<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}: gne_nodes</title><style>{style}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n" + "\n".join(parts) + "\n</body></html>\n"
    )


def _single(recording: Recording) -> list[str]:
    summary = without_noise(recording.summary)
    mood, meaning = story.verdict(recording)
    is_answer = summary["status"] == "converged"
    named = variables_of(summary)
    agents: list[tuple[Any, ...]] = []
    for name in recording.fleet.names[:_MOST_AGENTS]:
        cost = summary["costs"].get(name)
        if name not in named:
            agents.append((name, "", "private or unknown", cost))
        for place, (variable, values) in enumerate(named.get(name, {}).items()):
            cells = variable, _abridged(plain(values.ravel()))
            agents.append(("", *cells, "") if place else (name, *cells, cost))
    remarks = []
    if len(recording.fleet.names) > _MOST_AGENTS:
        remarks = [f"Only the first {_MOST_AGENTS} agents are listed. actions.csv has all."]
    # Only at an answer does a price show that its resource binds.
    of_resources = _OF_RESOURCES if is_answer else _OF_RESOURCES[:-1]
    shared = [
        (each.name, each.use, each.sense.replace("_", " "), each.capacity, each.price, each.binds)
        for each in resources_of(summary)
    ]
    limits = [(name, by, _abridged(plain(v.ravel()))) for by, name, v in limits_of(summary)]
    figures = [*_FIGURES, *(key for key in ("sweeps", "gap") if summary[key] is not None)]
    if is_answer and summary["algorithm"] == CENTRAL:
        figures = [key for key in figures if summary[key] and key != "iterations"]
    figures = [key for key in figures if summary[key] is not None]
    events = [(f"{each.time - recording.began_at:,.1f}", each.text) for each in recording.events]
    has_curves = bool(recording.rows) and not recording.is_staying
    if recording.motion is not None:
        agents, shared, limits = _starts_and_ends(recording.motion), [], []
    return [
        f'<p class="verdict {mood}"><b>{escape(summary["status"])}</b>: {escape(meaning)}</p>',
        *(f"<p>{escape(text)}</p>" for text in [" ".join(story.sentences(recording))] if text),
        *_notices([*recording.notices, *remarks]),
        _table("Timeline", ("seconds", "what happened"), events),
        playback.player(recording),
        ""
        if recording.is_staying
        else _table("", figures, [[summary[key] for key in figures]], digits=3),
        _gallery(_drawings(recording, summary), _READING if has_curves else ""),
        _table("Who pays most", ("limit", "price", "all pay", "most"), variables.who_pays(summary)),
        _table("Shared resources", of_resources, [row[: len(of_resources)] for row in shared]),
        _table("Shared limits", ("limit", "written by", "price"), limits[:_MOST_AGENTS]),
        _table("Agents", _OF_ROBOTS if recording.motion else _OF_AGENTS, agents),
    ]


def _starts_and_ends(motion: Motion) -> list[tuple[Any, ...]]:
    """For robots that move, the last solve is of no interest."""
    rows = zip(motion.names[:_MOST_AGENTS], motion.places.round(4), strict=False)
    return [(name, path[0].tolist(), path[-1].tolist()) for name, path in rows]


def _drawings(recording: Recording, summary: Summary) -> Iterator[plots.Plot]:
    """The plots that suit the run, the most useful first."""
    if recording.motion is not None:
        yield from playback.distance_plot(recording)
        yield from plots.network(recording)
        return
    yield from plots.paths(recording)
    yield from timeline.allowances(recording)
    yield from timeline.decisions(recording)
    if summary["status"] == "converged" or not recording.is_staying:
        yield from variables.drawings(summary)
        yield from resources.use_and_prices(summary)
    if not recording.is_staying:
        yield from plots.final_actions(recording)
        yield from plots.curves([recording], [""])
        yield from plots.histories(recording)
    yield from plots.network(recording)


def _abridged(values: list[Any]) -> list[Any]:
    rest = len(values) - _MOST_VALUES
    return values if rest <= 0 else [*values[:_MOST_VALUES], f"and {rest:,} more in actions.csv"]


def _comparison(recordings: Sequence[Recording]) -> list[str]:
    recordings = [replace(run, summary=without_noise(run.summary)) for run in recordings]
    labels = [f"{index + 1}: {run.path.resolve().name}" for index, run in enumerate(recordings)]
    runs = list(zip(labels, recordings, strict=True))
    keys = ("status", *_FIGURES)
    names = dict.fromkeys(name for run in recordings for name in run.fleet.names)
    actions = [[name, *(run.summary["actions"].get(name) for run in recordings)] for name in names]
    prices = [[label, run.summary["use"], run.summary["multiplier"]] for label, run in runs]
    remarks = [
        f"{label}: {text}"
        for label, run in runs
        for text in (*run.notices, run.summary["message"])
        if text
    ]
    return [
        *_notices(remarks),
        _table(
            "",
            ("run", *keys),
            [[label, *(run.summary[k] for k in keys)] for label, run in runs],
            digits=3,
        ),
        _gallery(chain(plots.curves(recordings, labels), plots.by_bytes(recordings, labels))),
        _table("Actions", ("agent", *labels), actions),
        _table("Shared resources", ("run", "use", "price"), prices),
    ]


def _notices(notices: Iterable[str]) -> list[str]:
    return [f'<p class="notice">{escape(notice)}</p>' for notice in notices]


def _table(title: str, heads: Sequence[str], rows: Sequence[Sequence[Any]], digits: int = 6) -> str:
    if not rows:
        return ""
    head = "".join(f"<th>{escape(text)}</th>" for text in heads)
    cells = ("".join(f"<td>{escape(shown(value, digits))}</td>" for value in row) for row in rows)
    body = "\n".join(f"<tr>{row}</tr>" for row in cells)
    heading = f"<h2>{title}</h2>" if title else ""
    return f'{heading}<div class="scroll"><table><tr>{head}</tr>\n{body}</table></div>'


def _gallery(drawings: Iterable[plots.Plot], reading: str = _READING) -> str:
    figures = [
        f'<figure><figcaption>{escape(title)}</figcaption><img alt="{escape(title)}" '
        f'src="data:image/png;base64,{base64.b64encode(plots.png(axes)).decode()}"></figure>'
        for title, axes in drawings
    ]
    return (
        f'<h2>Plots</h2><p>{reading}</p><div class="plots">' + "\n".join(figures) + "</div>"
        if figures
        else ""
    )
