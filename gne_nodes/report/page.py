"""One HTML page for a run, or for several side by side. It loads nothing and runs no script."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from dataclasses import replace
from html import escape
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

from gne_nodes.recording.display import resource_names, shown, without_noise
from gne_nodes.recording.loading import Recording
from gne_nodes.report import plots, resources, timeline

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
_VERDICTS = {
    "converged": ("good", "The agents agreed that they had reached the equilibrium."),
    "finished": ("neutral", "The agents ran the iterations asked for, with no stopping test."),
}
_READING = (
    "A gap in a logarithmic curve is an exact zero. A converged run's last point is the iterate "
    "that the agents voted on, a little before they stopped."
)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(recordings: Sequence[Recording]) -> str:
    title = (
        recordings[0].fleet.title if len(recordings) == 1 else f"{len(recordings)} runs compared"
    )
    parts = _single(recordings[0]) if len(recordings) == 1 else _comparison(recordings)
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    return (
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f'<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}: gne_nodes</title><style>{style}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n" + "\n".join(parts) + "\n</body></html>\n"
    )


def _single(recording: Recording) -> list[str]:
    summary = without_noise(recording.summary)
    mood, meaning = _VERDICTS.get(summary["status"], ("bad", summary["message"]))
    mood = "neutral" if summary["status"] == "interrupted" else mood
    agents = [
        (name, summary["actions"].get(name, "private or unknown"), summary["costs"].get(name))
        for name in recording.fleet.names
    ]
    use, sense, capacity, price = (
        summary[k] or [] for k in ("use", "sense", "capacity", "multiplier")
    )
    words = [str(word).replace("_", " ") for word in sense or ["at most"] * len(price)]
    shared = list(zip_longest(resource_names(summary), use, words, capacity, price))
    figures = [*_FIGURES, *(key for key in ("sweeps", "gap") if summary[key] is not None)]
    if summary["status"] == "converged" and summary["gap"] is not None:
        meaning = "The agents reached an equilibrium, judged by its gap. There may be others."
    drawings = chain(
        plots.paths(recording),
        timeline.decisions(recording),
        timeline.allowances(recording),
        resources.use_and_prices(summary),
        plots.final_actions(recording),
        plots.curves([recording], [""]),
        plots.histories(recording),
        plots.network(recording),
    )
    return [
        f'<p class="verdict {mood}"><b>{escape(summary["status"])}</b>: {escape(meaning)}</p>',
        *_notices(recording.notices),
        _table("", figures, [[summary[key] for key in figures]], digits=3),
        _table("Agents", ("agent", "action", "cost"), agents),
        _table("Shared resources", ("resource", "use", "must be", "capacity", "price"), shared),
        _gallery(drawings),
    ]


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


def _gallery(drawings: Iterable[plots.Plot]) -> str:
    figures = [
        f'<figure><figcaption>{title}</figcaption><img alt="{title}" src="data:image/png;base64,'
        f'{base64.b64encode(plots.png(axes)).decode()}"></figure>'
        for title, axes in drawings
    ]
    return (
        f'<h2>Plots</h2><p>{_READING}</p><div class="plots">' + "\n".join(figures) + "</div>"
        if figures
        else ""
    )
