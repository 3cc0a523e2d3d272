"""The monitor node. It only listens: no agent waits for it or hears from it."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from std_msgs.msg import String

from gne_nodes.fleet.manifest import Manifest
from gne_nodes.protocol import wire
from gne_nodes.protocol.cdr import MalformedError
from gne_nodes.protocol.stance import decode_control
from gne_nodes.recording import messages, topics
from gne_nodes.recording.assembly import Assembler
from gne_nodes.recording.frames import Frame, Row, measure
from gne_nodes.recording.recorder import Recorder
from gne_nodes.recording.result import Summary, summarise
from gne_nodes.ros import runtime
from gne_nodes.status import Status

_TICK = 0.05
_STRAGGLERS = 2.0  # seconds for the rest to speak, once the outcome is known
_REPAIR = 10.0  # for DDS to resend recorded messages: three of its default heartbeats
_SILENT = 3.0
_MOST_NAMED = 12


class Monitor:
    def __init__(
        self,
        ros: runtime.Runtime,
        fleet: Manifest,
        record: Callable[[str], Recorder],
        *,
        all_messages: bool,
        poses: bool,
        stay: bool,
        on_progress: Callable[[Row | None, str], None],
        on_settled: Callable[[Summary], None],
        warn: Callable[[str], None],
    ) -> None:
        self._ros, self._fleet, self._stay = ros, fleet, stay
        self._on_progress, self._on_settled, self._warn = on_progress, on_settled, warn
        self._node = node = ros.node("monitor")
        self._namespace = node.get_namespace().rstrip("/")
        self._recorder, self._assembler = record(self._namespace), Assembler(fleet)
        self._ticked_at = time.monotonic()
        self._heard_at = [self._ticked_at] * len(fleet.names)
        self._began_at = self._moved_at = self._decided_at = 0.0
        self._frame: Frame | None = None
        self._controls: dict[int, bytes] = {}
        self._row: Row | None = None
        self._announced: Frame | None = None
        self._outcome = (Status.INTERRUPTED, "interrupted")
        self._publishers = {
            topic: runtime.advertise(node, topic, self._namespace) for topic in topics.PER_FLEET
        }
        self._publishers[topics.FLEET].publish(String(data=json.dumps(fleet.data())))
        for index, agent in enumerate(fleet.names):
            self._listen(topics.ACTION, agent, partial(self._on_action, index))
            if all_messages:
                self._controls[index] = b""
                self._listen(topics.ALL_ESTIMATES, agent, partial(self._on_estimates, index))
            if poses:
                self._listen(topics.POSE, agent, lambda raw: True)

    def _listen(self, topic: topics.Topic, agent: str, accept: Callable[[bytes], bool]) -> None:
        name = topic.name(self._namespace, agent)

        def on_message(raw: bytes) -> None:
            if accept(raw):
                self._recorder.message(name, topic, raw)

        # A replay may offer a whole run at once.
        profile = (
            runtime.qos(topic._replace(depth=topics.ALL_ESTIMATES.depth))
            if topic.depth
            else runtime.LOSSY
        )
        runtime.listen(self._node, topic, name, on_message, profile)

    def _on_estimates(self, index: int, raw: bytes) -> bool:
        try:
            message = wire.decode(raw)
        except MalformedError:
            return False
        if message.run == self._fleet.run:
            self._controls[index] = message.control
        return message.run == self._fleet.run

    def _has_every_message(self) -> bool:
        """Whether each agent's estimates have been heard to their end, if they are recorded."""
        sample = self._assembler.latest[0]
        width = len(sample.aggregate) + len(sample.multiplier)
        try:
            return all(decode_control(control, width)[1] for control in self._controls.values())
        except MalformedError:
            return False

    def _on_action(self, index: int, raw: bytes) -> bool:
        sample = self._assembler.read(raw)
        if sample is not None:
            self._heard_at[index] = now = time.monotonic()
            self._began_at = self._began_at or now
            self._keep(self._assembler.add(index, sample, now))
        return sample is not None

    def _keep(self, frames: list[Frame]) -> None:
        for self._frame in frames:
            self._row = measure(self._frame, self._fleet.reference)
            self._moved_at = time.monotonic()
            self._recorder.row(self._row)
            raw, topic = messages.row_bytes(self._row), topics.CONVERGENCE
            self._publishers[topic].publish(raw)
            self._recorder.message(topic.name(self._namespace), topic, raw)

    def run(self) -> Summary:
        with np.errstate(all="ignore"):
            self._ros.spin(self._tick)
            self._keep(self._assembler.finish())
        summary = self._announce(*self._outcome)
        self._recorder.close()
        self._ros.deliver(list(self._publishers.values()), 0.3)
        return summary

    def _announce(self, status: Status, note: str) -> Summary:
        summary = summarise(
            status, note, max(self._moved_at - self._began_at, 0), self._frame, self._fleet
        )
        summary["output"] = str(self._recorder.path)
        self._publishers[topics.RESULT].publish(String(data=json.dumps(summary)))
        self._recorder.result(summary)
        return summary

    def _tick(self, now: float) -> float | None:
        if now - self._ticked_at > _SILENT:
            # This process was frozen. That silence is not the agents'.
            self._heard_at = [now] * len(self._heard_at)
        self._ticked_at = now
        self._recorder.flush()
        verdict, silent = self._assembler.verdict(), self._silent(now, _SILENT)
        self._on_progress(self._row, self._situation(silent))
        if verdict is None and self._announced is not None:
            self._outcome = (Status.INTERRUPTED, "interrupted")
        elif verdict is not None and verdict[0].is_settled and self._stay:
            if self._assembler.has_ended and self._announced is not self._frame:
                self._outcome = (
                    Status.INTERRUPTED,
                    f"until then, the fleet stood {verdict[0].word}",
                )
                self._announced = self._frame
                self._on_settled(self._announce(*verdict))
        elif verdict is not None and self._has_heard_enough(now):
            notes = [verdict[1], silent and f"no word from {silent}"]
            self._outcome = (verdict[0], "\n".join(filter(None, notes)))
            return None
        patience = self._fleet.timeout + _STRAGGLERS
        is_lost = (
            now - max(self._heard_at) > patience if self._stay else self._silent(now, patience)
        )
        if is_lost:
            self._outcome = (Status.STALLED, self._silence_note(silent))
            return None
        return _TICK

    def _has_heard_enough(self, now: float) -> bool:
        """Once the outcome is known, whether to stop waiting for the last messages."""
        self._decided_at = self._decided_at or now
        waited = now - self._decided_at
        if not self._assembler.has_ended:
            return waited > _STRAGGLERS
        if self._has_every_message():
            return True
        if waited > _REPAIR:
            self._warn("the last neighbour messages did not arrive, so the bag lacks them")
        return waited > _REPAIR

    def _silence_note(self, silent: str) -> str:
        note = f"no word from {silent} for {self._fleet.timeout:g} s"
        states = {sample.state for sample in self._assembler.latest.values()}
        if Status.CONVERGED in states and not self._stay:
            return f"{note}, though the others converged: see those robots' own results"
        return f"{note}: check that they run, and --namespace and --discovery"

    def _silent(self, now: float, seconds: float) -> str:
        """Those that should speak and do not."""
        names = [
            name
            for index, name in enumerate(self._fleet.names)
            if now - self._heard_at[index] > seconds
            and (self._stay or index not in self._assembler.ended)
        ]
        others = len(names) - _MOST_NAMED
        return ", ".join(names[:_MOST_NAMED]) + (f" and {others} more" if others > 0 else "")

    def _situation(self, silent: str) -> str:
        states = {sample.state for sample in self._assembler.latest.values()}
        order = (Status.DEGRADED, Status.SOLVING, Status.WAITING, *states)
        word = next((state.word for state in order if state in states), "starting")
        return f"{word}, no word from {silent}" if silent else word
