"""An agent on a node. It only moves bytes and time in and out of its state machine."""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable
from typing import Any

from gne_nodes.fleet.live_agent import LiveAgent, Options, Store
from gne_nodes.protocol.agent import Outlets
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages.telemetry import NOTHING, Decision
from gne_nodes.protocol.reporter import Data
from gne_nodes.recording import messages, topics
from gne_nodes.ros.diagnostics import Diagnostics
from gne_nodes.ros.endpoints import Endpoints, Guard
from gne_nodes.ros.parameters import Parameters

_CHORES_EVERY = 1.0


class NodeAgent:
    def __init__(
        self,
        node: Any,
        config: AgentConfig,
        store: Store,
        options: Options,
        *,
        namespace: str,
        warn: Callable[[str], None],
        on_decision: Callable[[Decision], None] = lambda decision: None,
        guard: Guard = lambda callback: callback,
        prefix: str = "",
    ) -> None:
        """`guard` wraps every callback, and `prefix` goes before the parameters' names."""
        self._config, self._options, self._on_decision = config, options, on_decision
        self._recorded_changes, self._chores_at = 0, 0.0
        self.endpoints = Endpoints(node, config, options, namespace, guard)
        outlets = Outlets(
            round=lambda raw: self.endpoints.publish(topics.ESTIMATES, raw),
            packet=lambda raw: self.endpoints.publish(topics.SWEEP, raw),
            sample=lambda sample: self.endpoints.publish(topics.ACTION, sample.encode()),
            decision=self._decide,
            snapshot=self._record,
        )
        token, now = 1 + secrets.randbits(46), time.monotonic()
        try:
            self.robot = LiveAgent(config, store, options, outlets, token=token, now=now, warn=warn)
        except BaseException:
            self.endpoints.close()
            raise
        self.machine = self.robot.machine
        self.endpoints.listen(self.robot)
        self.endpoints.listen_for_inputs(self.robot)
        self._diagnostics = Diagnostics(self.endpoints, self.robot, warn)
        self._parameters = None
        if self._options.stays:
            self._parameters = Parameters(self.endpoints, self.robot, prefix, guard)

    def close(self) -> None:
        """Leave the node as it was found."""
        self.stop()
        for part in (self._parameters, self._diagnostics, self.endpoints):
            if part is not None:
                part.close()

    def stop(self) -> None:
        self.robot.save(time.monotonic())
        self.machine.stop()

    def _decide(self, decision: Decision) -> None:
        public = decision = decision._replace(time=time.time())
        if self._config.private:
            public = decision._replace(action=NOTHING, use=NOTHING, variables={})
        self.endpoints.publish(topics.DECISION, public.encode())
        self._on_decision(decision)

    def _record(self, data: Data) -> None:
        is_wanted = self._options.records and not self._config.private
        if is_wanted and data.changes != self._recorded_changes:
            self._recorded_changes = data.changes
            self.endpoints.publish(topics.CHANGES, messages.text_bytes(self.robot.record_of(data)))

    def tick(self, now: float) -> float:
        period = self.robot.tick(now)
        self._diagnostics.tick(now)
        if self._parameters is not None and now - self._chores_at >= _CHORES_EVERY:
            self._chores_at = now
            self.endpoints.listen_for_inputs(self.robot)
            self._parameters.follow_inputs()
        return period
