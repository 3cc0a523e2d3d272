"""An agent on a node. It only moves bytes and time in and out of its state machine."""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gne_nodes.fleet.live_agent import LiveAgent, Options
from gne_nodes.fleet.saver import Store
from gne_nodes.game.blocks import NOTHING
from gne_nodes.game.terms.python import PythonCost
from gne_nodes.motion.pilot import Plan
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages.telemetry import Command, Decision, Sample
from gne_nodes.protocol.reporter import Data
from gne_nodes.protocol.state import Outlets
from gne_nodes.recording import messages, topics
from gne_nodes.recording.paths import path_bytes
from gne_nodes.ros.diagnostics import Diagnostics
from gne_nodes.ros.endpoints import Endpoints
from gne_nodes.ros.keep_alive import KeepAlive
from gne_nodes.ros.parameters import Parameters
from gne_nodes.ros.runtime import Callbacks, seconds_on
from gne_nodes.status import Status

_CHORES_EVERY = 1.0
_PLAIN = Callbacks()


class NodeAgent:
    """A `LiveAgent` with its topics, parameters and diagnostics. Call `tick` when it asks."""

    def __init__(
        self,
        node: Any,
        config: AgentConfig,
        store: Store,
        options: Options,
        *,
        namespace: str,
        warn: Callable[[str], None],
        wake: Callable[[float], None],
        on_decision: Callable[[Decision], None] = lambda decision: None,
        on_command: Callable[[Command], None] = lambda command: None,
        callbacks: Callbacks = _PLAIN,
        prefix: str = "",
    ) -> None:
        """`wake` is as in `Outlets`. `prefix` goes before the parameters' names."""
        self._config, self._options = config, replace(options, saves_in_background=True)
        self._on_decision, self._on_command = on_decision, on_command
        self._recorded_changes, self._chores_at = 0, 0.0
        self.endpoints = Endpoints(node, config, options, namespace, callbacks)
        outlets = Outlets(
            round=lambda raw: self.endpoints.publish(topics.ESTIMATES, raw),
            packet=lambda raw: self.endpoints.publish(topics.SWEEP, raw),
            sample=self._show,
            decision=self._decide,
            snapshot=self._record,
            command=self._command,
            clock=partial(seconds_on, node.get_clock()),
            plan=self._plan,
            wake=wake,
        )
        token, now = 1 + secrets.randbits(46), time.monotonic()
        try:
            self.robot = LiveAgent(
                config, store, self._options, outlets, token=token, now=now, warn=warn
            )
        except BaseException:
            self.endpoints.close()
            raise
        self.machine = self.robot.machine
        self.endpoints.listen(self.robot)
        self.endpoints.listen_for_inputs(self.robot)
        self._diagnostics = Diagnostics(self.endpoints, self.robot, warn)
        self._keep_alive = KeepAlive(
            self._speak_while_busy,
            config.timeout,
            has_python_cost=isinstance(config.player.cost, PythonCost),
        )
        self._parameters = None
        if options.stays:
            self._parameters = Parameters(self.endpoints, self.robot, prefix, callbacks.guard, warn)

    def close(self) -> None:
        """Leave the node as it was found."""
        self.stop()
        for part in (self._parameters, self._diagnostics, self.endpoints):
            if part is not None:
                part.close()

    def stop(self) -> None:
        """Save what is unsaved, and say that the agent has stopped."""
        self._keep_alive.close()
        self.robot.save()
        self.machine.stop()

    def _show(self, sample: Sample) -> None:
        self._shown = sample
        self.endpoints.publish(topics.ACTION, sample.encode())

    def _speak_while_busy(self, now: float) -> None:
        """On another thread. No lease is renewed meanwhile, so it claims no result."""
        self.endpoints.publish(topics.SWEEP, self.machine.links.busy_packet(now))
        self.endpoints.publish(topics.ACTION, self._shown._replace(state=Status.SOLVING).encode())

    def _decide(self, decision: Decision) -> None:
        public = decision
        if self._config.private:
            public = decision._replace(action=NOTHING, use=NOTHING, variables={})
        self.endpoints.publish(topics.DECISION, public.encode())
        self._on_decision(decision)

    def _command(self, command: Command) -> None:
        self.endpoints.publish(topics.COMMAND, command.encode())
        self._on_command(command)

    def _plan(self, plan: Plan) -> None:
        keep_apart = self._config.keep_apart
        assert keep_apart is not None
        first, rows = plan.track
        times, now = (
            keep_apart.step * np.arange(first, first + len(rows), 1.0),
            self.machine.outlets.clock(),
        )
        self.endpoints.publish(topics.PLAN, path_bytes(times, rows, keep_apart.frame, now))

    def _record(self, data: Data) -> None:
        is_wanted = self._options.records and not self._config.private
        if is_wanted and data.changes != self._recorded_changes:
            self._recorded_changes = data.changes
            self.endpoints.publish(topics.CHANGES, messages.text_bytes(self.robot.record_of(data)))

    def tick(self, now: float) -> float:
        """Do what is due. Gives the seconds until the next tick."""
        self._keep_alive.alive(now)
        if not self.machine.has_chores(now):
            return self.machine.tick(now)
        if self._options.stays and not self._options.records:
            self.machine.reporter.has_listeners = self.endpoints.has_listeners(topics.ACTION)
        period = self.robot.tick(now)
        self._diagnostics.tick(now)
        if self._parameters is not None and now - self._chores_at >= _CHORES_EVERY:
            self._chores_at = now
            self.endpoints.listen_for_inputs(self.robot)
            self.endpoints.find_link_topics(self.robot)
            self._parameters.follow_inputs()
        if self._parameters is not None:
            self._parameters.show_fleet()
        return period
