"""A simulation's frames, as the messages that nodes would have published."""

from __future__ import annotations

import time

import numpy as np

from gne_nodes.fleet.manifest import Manifest
from gne_nodes.names import DEFAULT_NAMESPACE
from gne_nodes.recording import messages, topics
from gne_nodes.recording.assembly import samples_of
from gne_nodes.recording.frames import Frame, Thinned, measure
from gne_nodes.recording.recorder import Recorder
from gne_nodes.simulation.run import SimulatedRun
from gne_nodes.status import Status

_MOST_MESSAGES = 20_000
_NANOSECONDS_PER_FRAME = 10_000_000


def record_frames(recorder: Recorder, outcome: SimulatedRun, fleet: Manifest) -> None:
    """Write a simulation's frames to its bag, thinned to a bounded number."""
    kept: Thinned[Frame] = Thinned(max(_MOST_MESSAGES // len(fleet.names), 40))
    for frame in outcome.frames:
        kept.append(frame)
    names = [topics.ACTION.name(DEFAULT_NAMESPACE, agent) for agent in fleet.names]
    moment, curve = time.time_ns(), topics.CONVERGENCE
    for frame in kept.items():
        moment += _NANOSECONDS_PER_FRAME
        state, note = (
            (outcome.status, outcome.summary["message"])
            if frame is outcome.frames[-1]
            else (Status.SOLVING, "")
        )
        for name, sample in zip(names, samples_of(frame, state, note, fleet.run), strict=True):
            recorder.message(name, topics.ACTION, sample.encode(), moment)
        with np.errstate(all="ignore"):
            row = measure(frame, fleet.reference)
        recorder.message(curve.name(DEFAULT_NAMESPACE), curve, messages.row_bytes(row), moment)
