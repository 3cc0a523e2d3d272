"""The monitor node. It only listens: no agent waits for it or hears from it."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from gne_nodes.fleet.manifest import Manifest
from gne_nodes.protocol.messages import round_message
from gne_nodes.protocol.messages.cdr import MalformedError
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
_STEADY = 0.4  # a fleet whose data stream in keeps each answer only for a moment
_MOST_FOR_ONE_DECISION = (
    100  # beyond, the endpoints cost more than a copy of the last action is worth
)


class Monitor:
    """Records a fleet, publishes its curve, and says how its run ended."""

    def __init__(
        self,
        ros: runtime.Runtime,
        fleet: Manifest,
        record: Callable[[str], Recorder],
        *,
        all_messages: bool,
        poses: bool,
        stay: bool,
        outlasts_silence: bool,
        on_progress: Callable[[Row | None, str], None],
        on_settled: Callable[[Summary], None],
        warn: Callable[[str], None],
    ) -> None:
        self._ros, self._fleet, self._stay = ros, fleet, stay
        self._on_progress, self._on_settled, self._warn = on_progress, on_settled, warn
        self._outlasts_silence = outlasts_silence
        self._node = node = ros.node("monitor")
        self._namespace = runtime.namespace_of(node)
        self._recorder, self._assembler = record(self._namespace), Assembler(fleet)
        self._ticked_at = time.monotonic()
        self._heard_at = [self._ticked_at] * len(fleet.names)
        self._began_at = self._moved_at = self._decided_at = 0.0
        self._frame: Frame | None = None
        self._serials: dict[int, float] = {}
        self._row: Row | None = None
        self._announced: tuple[int, Status] | None = None
        self._settlements = self._followed = 0
        self._unsettled_at = 0.0
        self._outcome = (Status.INTERRUPTED, "interrupted")
        self._publishers = {
            topic: runtime.advertise(node, topic, self._namespace) for topic in topics.PER_FLEET
        }
        self._publishers[topics.FLEET].publish(messages.text_bytes(json.dumps(fleet.data())))
        for index, agent in enumerate(fleet.names):
            self._listen(topics.ACTION, agent, partial(self._on_action, index))
            if all_messages:
                self._serials[index] = 0
                self._listen(topics.CHANGES, agent, lambda raw: True)
                self._listen(topics.ALL_ESTIMATES, agent, partial(self._on_estimates, index))
            others = [topics.INPUT_TAKEN, topics.COMMAND] if stay else []
            others += [topics.PLAN] if fleet.keep_apart else []
            others += [topics.POSE, topics.TRACK] if poses else []
            if stay or len(fleet.names) <= _MOST_FOR_ONE_DECISION:
                others.append(topics.DECISION)
            for topic in others:
                self._listen(topic, agent, lambda raw: True)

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
        is_of_a_base = topic.type == topics.POSE.type
        source = name if is_of_a_base else topic.name(self._ros.namespace, agent)
        runtime.listen(self._node, topic, source, on_message, profile)

    def _on_estimates(self, index: int, raw: bytes) -> bool:
        try:
            message = round_message.decode(raw)
        except MalformedError:
            return False
        if message.run == self._fleet.run:
            self._serials[index] = message.serial
        return message.run == self._fleet.run

    def _has_every_message(self) -> bool:
        """Whether each agent's estimates have been heard to their end, if they are recorded."""
        latest = self._assembler.latest
        return all(serial >= latest[index].serial for index, serial in self._serials.items())

    def _on_action(self, index: int, raw: bytes) -> bool:
        sample = self._assembler.read(raw)
        if sample is not None:
            self._heard_at[index] = now = time.monotonic()
            self._began_at = self._began_at or now
            self._keep(self._assembler.add(index, sample, now))
        return sample is not None

    def _keep(self, frames: list[Frame]) -> None:
        self._settlements += bool(frames) and self._assembler.has_ended
        for self._frame in frames:
            self._row = measure(self._frame, self._fleet.reference)
            self._moved_at = time.monotonic()
            self._recorder.row(self._row)
            raw, topic = messages.row_bytes(self._row), topics.CONVERGENCE
            self._publishers[topic].publish(raw)
            self._recorder.message(topic.name(self._namespace), topic, raw)

    def run(self) -> Summary:
        """Listen until the run ends or this process is stopped, and give the result."""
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
        self._publishers[topics.RESULT].publish(messages.text_bytes(json.dumps(summary)))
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
        has_left = verdict is not None and verdict[0] in (Status.STALLED, Status.FINISHED)
        if self._stay and (self._outlasts_silence or not has_left):
            self._follow(None if silent or not self._assembler.has_ended else verdict, silent, now)
        elif verdict is not None and self._has_heard_enough(now):
            notes = [verdict[1], silent and f"no word from {silent}"]
            self._outcome = (verdict[0], "\n".join(filter(None, notes)))
            return None
        patience = self._fleet.timeout + _STRAGGLERS
        if self._stay:
            is_awaited = self._outlasts_silence and self._began_at
            is_lost = now - max(self._heard_at) > patience and not is_awaited
        else:
            is_lost = bool(self._silent(now, patience))
        if is_lost:
            self._outcome = (Status.STALLED, self._silence_note(silent))
            return None
        return _TICK

    def _follow(self, verdict: tuple[Status, str] | None, silent: str, now: float) -> None:
        """Keep a staying fleet's result true: it is taken back as soon as it no longer holds."""
        # A whole solve may pass between two ticks.
        is_new, self._followed = self._followed != self._settlements, self._settlements
        if verdict is None or is_new:
            self._unsettled_at, self._outcome = now, (Status.INTERRUPTED, "interrupted")
            status = Status.WAITING if silent else self._mood()
            if self._announced is not None and self._announced[1] is not status:
                self._announced = (0, status)
                self._announce(status, silent and f"no word from {silent}")
        elif now - self._unsettled_at >= _STEADY and self._announced != (
            self._settlements,
            verdict[0],
        ):
            self._announced = (self._settlements, verdict[0])
            self._outcome = (
                Status.INTERRUPTED,
                f"until then, the fleet stood {verdict[0].word}",
            )
            self._on_settled(self._announce(*verdict))

    def _mood(self) -> Status:
        states = {sample.state for sample in self._assembler.latest.values()}
        return next((s for s in (Status.DEGRADED, Status.WAITING) if s in states), Status.SOLVING)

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
        """The agents that should be publishing, and are not."""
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
