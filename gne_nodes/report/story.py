"""The start of a report: what happened, in a few sentences."""

from __future__ import annotations

from gne_nodes.recording.loading import Recording
from gne_nodes.recording.result import CENTRAL
from gne_nodes.report import playback

_MOST_TOLD = 4


def verdict(recording: Recording) -> tuple[str, str]:
    """The banner's mood, and what the run's status means."""
    summary = recording.summary
    status, message = summary["status"], summary["message"]
    if status == "converged":
        if summary["algorithm"] == CENTRAL:
            return "good", "The central solver found an equilibrium, and it passed the check."
        if summary["gap"] is not None:
            return (
                "good",
                "The agents reached an equilibrium, judged by its gap. There may be others.",
            )
        return "good", "The agents agreed that they had reached the equilibrium."
    if status == "finished" and recording.motion is not None:
        return "neutral" if message else "good", f"The simulation ran to its end. {message}".strip()
    if status == "finished":
        return "neutral", "The agents ran the iterations asked for, with no stopping test."
    if status == "interrupted":
        return "neutral", "The run was stopped from outside." if message in (
            "",
            status,
        ) else message
    return "bad", message


def sentences(recording: Recording) -> list[str]:
    """The run's length, its first events, and whether it ends with an answer."""
    told = []
    if recording.motion is not None:
        told.append(playback.sentence(recording))
    elif recording.is_staying:
        seconds, count = recording.ended_at - recording.began_at, recording.decision_count
        solves = "one equilibrium" if count == 1 else f"{count:,} equilibria"
        told.append(
            f"{len(recording.fleet.names)} agents were recorded for {seconds:,.0f} s, and the "
            f"whole fleet reached {solves}."
        )
    told += [
        f"At {event.time - recording.began_at:,.1f} s: {event.text}"
        for event in recording.events[:_MOST_TOLD]
    ]
    if (more := len(recording.events) - _MOST_TOLD) > 0:
        told.append(f"The timeline has {more:,} more.")
    if recording.summary["status"] != "converged" and recording.motion is None:
        told.append(
            "The run did not end as converged, so the tables show only where the agents stood."
        )
    return told
