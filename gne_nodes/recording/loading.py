"""A run folder or a bag, read back into what a report shows."""

from __future__ import annotations

import csv
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gne_nodes.errors import InputError
from gne_nodes.fleet import manifest
from gne_nodes.fleet.manifest import Manifest
from gne_nodes.game.blocks import Array
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.telemetry import Command, Decision
from gne_nodes.recording import bag_reader, folder, messages, result, topics
from gne_nodes.recording.assembly import Assembler
from gne_nodes.recording.decisions import DecisionGatherer
from gne_nodes.recording.events import Event, EventLog
from gne_nodes.recording.frames import Frame, Row, Thinned, frame_store, measure
from gne_nodes.recording.paths import Course, read_path
from gne_nodes.recording.result import Summary
from gne_nodes.status import Status

Place = tuple[float, float, float]
_MOST_POINTS, _MOST_NAMED, _MOST_STEPS = 4000, 12, 50_000
_UNFINISHED = "The run left no result, so this is where the recording ends."


class Motion(NamedTuple):
    """Where robots that keep apart were, by their plans."""

    names: list[str]
    places: Array
    """By robot, step and axis."""
    begins_at: float = 0.0
    """Seconds from the start of the recording."""


@dataclass
class Recording:
    """All that a report shows of one run."""

    path: Path
    fleet: Manifest
    summary: Summary
    rows: list[Row]
    frames: list[Frame] = field(default_factory=list)
    paths: dict[int, list[Place]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    decisions: list[dict[int, Decision]] = field(default_factory=list)
    """Those that every agent's part of was recorded."""
    commands: dict[int, list[Command]] = field(default_factory=dict)
    """Each agent's, with the recorder's time."""
    events: list[Event] = field(default_factory=list)
    motion: Motion | None = None
    decision_count: int = 0
    began_at: float = 0.0
    ended_at: float = 0.0

    @property
    def is_staying(self) -> bool:
        """Whether the fleet went on after its first solve, so that time tells more than rounds."""
        return self.decision_count > 1 or bool(self.commands) or self.motion is not None


def load(path: Path) -> Recording:
    """Read a run folder, a bag folder or a bag file."""
    found, stored = bag_reader.find(path), None
    if (path / folder.RESULT).is_file():
        stored = result.parse(_text(path / folder.RESULT), str(path / folder.RESULT))
    if not (path / folder.FLEET).is_file():
        if found is None:
            raise InputError(f"{path} is neither a run folder nor a bag")
        return _from_bag(path, bag_reader.Bag(found), stored)
    notice = "The run has no bag, so its actions and estimates are not plotted."
    if found is not None:
        try:
            recording = _from_bag(path, bag_reader.Bag(found), stored)
            if recording.rows:
                return recording
            notice = "The bag ends before every agent's first action, so actions are not plotted."
        except InputError as error:
            notice = f"The bag was not read: {error}."
    fleet = manifest.from_json(_text(path / folder.FLEET), str(path / folder.FLEET))
    summary = stored or result.empty_summary(Status.INTERRUPTED, fleet.algorithm, _UNFINISHED)
    motion = _simulated_motion(summary, fleet)
    notices = [] if fleet.algorithm == result.CENTRAL or motion else [notice]
    return Recording(
        path, fleet, summary, _curve(path / folder.CURVE), notices=notices, motion=motion
    )


def _simulated_motion(summary: Summary, fleet: Manifest) -> Motion | None:
    try:
        places = np.array(list((summary["paths"] or {}).values()), float)
    except (TypeError, ValueError):
        return None
    is_whole = places.ndim == 3 and min(places.shape[1:]) >= 2 and np.isfinite(places).all()
    return Motion(list(summary["paths"]), places) if is_whole and fleet.keep_apart else None


def _planned_motion(courses: dict[int, Course], fleet: Manifest) -> Motion | None:
    """From the first plan's start to the last one's end, on the robots' clocks."""
    if not courses or fleet.keep_apart is None:
        return None
    step, own = fleet.keep_apart.step, dict(sorted(courses.items()))
    first, last = min(c.rows[0][0] for c in own.values()), max(c.rows[-1][0] for c in own.values())
    times = first + step * np.arange(min(round((last - first) / step) + 2, _MOST_STEPS))
    return Motion([fleet.names[k] for k in own], np.array([c.over(times) for c in own.values()]))


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _curve(path: Path) -> list[Row]:
    rows: Thinned[Row] = Thinned(_MOST_POINTS)
    # The last line is empty, or was cut by a crash.
    for cells in csv.reader(_text(path).replace("\0", "").split("\n")[1:-1]):
        try:
            rows.append(Row._make(float(cell or math.nan) for cell in cells))
        except (ValueError, TypeError):
            break
    return rows.items()


def _from_bag(path: Path, bag: bag_reader.Bag, stored: Summary | None) -> Recording:
    fleet, assembler = bag.fleet, Assembler(bag.fleet)
    rows: Thinned[Row] = Thinned(_MOST_POINTS)
    frames: Thinned[Frame] | None = None
    paths: dict[int, Thinned[Place]] = defaultdict(lambda: Thinned(_MOST_POINTS))
    gatherer = DecisionGatherer(fleet.run, len(fleet.names), most_pending=100)
    decisions: Thinned[dict[int, Decision]] = Thinned(_MOST_POINTS // 2)
    commands: dict[int, list[Command]] = defaultdict(list)
    courses: dict[int, Course] = {}
    planned_at = 0
    log, first, last = EventLog(fleet.names), 0, 0
    counts: Counter[str] = Counter()
    recorded = None

    def keep(new: list[Frame]) -> None:
        nonlocal frames
        for frame in new:
            frames = frames or frame_store(2 * (frame.action.size + frame.share.size))
            frames.append(frame)
            counts["frames"] += 1
            rows.append(measure(frame, fleet.reference))

    with np.errstate(all="ignore"):
        for topic, agent, last, raw in bag.entries():
            first = first or last
            counts[topic.leaf] += 1
            if topic is topics.RESULT and f'"{fleet.run:012x}"' in (text := messages.text_of(raw)):
                recorded = result.parse(text, f"{bag.path}: result")
            elif agent is not None and topic is topics.ACTION and (sample := assembler.read(raw)):
                keep(assembler.add(agent, sample, last / 1e9))
                log.sample(agent, sample, last / 1e9)
                recorded = recorded if sample.state.is_final else None
            elif agent is not None and topic is topics.DECISION:
                with suppress(MalformedError):
                    # The recorder's time, since the robots' clocks need not agree.
                    decision = Decision.decode(raw)._replace(time=last / 1e9)
                    if decision.run == fleet.run:
                        log.decision(agent, decision, last / 1e9)
                    if whole := gatherer.add(agent, decision):
                        counts["solves"] += 1
                        decisions.append(whole)
            elif agent is not None and topic is topics.PLAN:
                with suppress(MalformedError):
                    plan, planned_at = read_path(raw), planned_at or last
                    courses.setdefault(agent, Course()).follow(plan)
            elif agent is not None and topic is topics.COMMAND:
                with suppress(MalformedError):
                    if (command := Command.decode(raw)).run == fleet.run:
                        commands[agent].append(command._replace(time=last / 1e9, variables={}))
                        log.command(command, last / 1e9)
            elif (
                agent is not None
                and topic.type == topics.POSE.type
                and (at := messages.place_of(raw))
            ):
                paths[agent].append(at)
        keep(assembler.finish())
    kept = frames.items() if frames else []
    summary = stored or recorded
    if summary is None:
        status, note = assembler.verdict() or (Status.INTERRUPTED, _UNFINISHED)
        summary = result.summarise(
            status, note, (last - first) / 1e9, kept[-1] if kept else None, fleet
        )
    if kept and kept[0].iteration and not summary.get("paths"):
        bag.notice(f"The recording begins at iteration {kept[0].iteration:,}.")
    for notice in _missing_parts(assembler, counts, summary, fleet, len(decisions.items())):
        bag.notice(notice)
    planned = _planned_motion(courses, fleet)
    planned = planned and planned._replace(begins_at=(planned_at - first) / 1e9)
    return Recording(
        path=path,
        fleet=fleet,
        summary=summary,
        rows=rows.items(),
        frames=kept,
        paths={agent: points.items() for agent, points in paths.items()},
        notices=bag.notices,
        decisions=decisions.items(),
        commands=dict(commands),
        events=log.finish(last / 1e9),
        motion=planned or _simulated_motion(summary, fleet),
        decision_count=counts["solves"],
        began_at=first / 1e9,
        ended_at=last / 1e9,
    )


def _missing_parts(
    assembler: Assembler, counts: Counter[str], summary: Summary, fleet: Manifest, decisions: int
) -> Iterator[str]:
    """What a recorder that found the fleet late, or that fell behind, has lost."""

    def listed(indices: Iterable[int]) -> str:
        names = [fleet.names[index] for index in sorted(indices)]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return ", ".join(names[:_MOST_NAMED]) + more

    if unheard := set(range(len(fleet.names))) - assembler.latest.keys():
        yield f"The bag has no action of {listed(unheard)}, so no curves are drawn."
    elif counts["frames"] < 0.8 * counts[topics.CONVERGENCE.leaf] - 1:
        yield (
            f"The bag has all agents' actions for only {counts['frames']:,} of the "
            f"{counts[topics.CONVERGENCE.leaf]:,} points that the monitor saw."
        )
    # A staying fleet has no last action: it may be stopped in the middle of any solve.
    unfinished = assembler.latest.keys() - assembler.ended if counts["solves"] <= 1 else set()
    if unfinished and (assembler.ended or summary["status"] == Status.CONVERGED.word):
        yield f"The bag ends before the last action of {listed(unfinished)}."
    if counts[topics.DECISION.leaf] > len(fleet.names) and not decisions:
        yield "The bag lacks some agents' decisions, so none are drawn."
