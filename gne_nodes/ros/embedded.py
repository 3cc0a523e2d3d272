"""An agent in a node of the user's own."""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.clock import Clock, ClockType

from gne_nodes.errors import InputError, SolverError
from gne_nodes.fleet import agent_file
from gne_nodes.fleet.live_agent import Options
from gne_nodes.fleet.saved import SavedFile
from gne_nodes.names import DEFAULT_NAMESPACE, checked_namespace, ros_name
from gne_nodes.protocol.messages import cdr
from gne_nodes.protocol.messages.telemetry import Command, Decision
from gne_nodes.protocol.transport.exchange import TICK
from gne_nodes.recording import topics
from gne_nodes.ros import runtime
from gne_nodes.ros.agent import NodeAgent
from gne_nodes.ros.overrides import given_to_own_node
from gne_nodes.scenario import changes

Message = TypeVar("Message")
_SHORTEST_WAIT = 0.001


class _Delivery(Generic[Message]):
    """Calls one of the user's callbacks in a callback group of its own, so that it can block
    neither the agent nor the user's other callbacks. At most `most` messages wait for it."""

    def __init__(self, node: Any, callback: Callable[[Message], None] | None, most: int) -> None:
        self._node, self._callback = node, callback
        self._waiting: deque[Message] = deque(maxlen=most)
        self._wake = node.create_guard_condition(self._deliver, MutuallyExclusiveCallbackGroup())
        self._delivering = threading.Lock()
        self.latest: Message | None = None

    def put(self, message: Message) -> None:
        self.latest = message
        if self._callback is not None:
            self._waiting.append(message)
            self._wake.trigger()

    def _deliver(self) -> None:
        """A call that is under way, on this thread or another, delivers the rest itself."""
        while self._callback and self._waiting and self._delivering.acquire(blocking=False):
            try:
                if self._waiting:
                    self._callback(self._waiting.popleft())
            finally:
                self._delivering.release()

    def forget(self) -> None:
        self._waiting.clear()

    def close(self) -> None:
        """What still waits is delivered first, since the caller may have seen it as `latest`."""
        runtime.take_off(self._node, self._wake, self._node.destroy_guard_condition)
        self._deliver()


class _Ticker:
    """A timer whose `tick` takes the time, and gives the seconds until its next call. Simulated
    time does not touch it."""

    def __init__(
        self, node: Any, tick: Callable[[float], float], callbacks: runtime.Callbacks
    ) -> None:
        self._tick, self._due_at = tick, time.monotonic() + TICK
        self._unless_shut_down = runtime.UnlessShutDown(node)
        guarded, clock = callbacks.guard(self._call), Clock(clock_type=ClockType.STEADY_TIME)
        self.timer = node.create_timer(TICK, lambda: guarded(None), callbacks.group, clock)

    def _call(self, _: None) -> None:
        now = time.monotonic()
        self._set(now + self._tick(now))

    def wake(self, seconds: float) -> None:
        """Bring the next call forward, so that it comes within this time."""
        if (due_at := time.monotonic() + seconds) < self._due_at:
            with self._unless_shut_down:
                self._set(due_at)

    def _set(self, due_at: float) -> None:
        self._due_at = due_at
        self.timer.timer_period_ns = int(max(due_at - time.monotonic(), _SHORTEST_WAIT) * 1e9)
        self.timer.reset()


class Agent:
    """A staying agent, from its file, on an rclpy node that the caller spins.

    It adds publishers, subscriptions, a timer and parameters named `<agent>.<key>` to the node,
    and touches no signal, context or executor. The agent, `on_decision` and `on_command` each have
    a callback group of their own, so under a multi-threaded executor none holds up another.
    """

    def __init__(
        self,
        node: Any,
        file: str | os.PathLike[str],
        *,
        on_decision: Callable[[Decision], None] | None = None,
        on_command: Callable[[Command], None] | None = None,
        namespace: str = DEFAULT_NAMESPACE,
        state_dir: str | os.PathLike[str] | None = None,
    ) -> None:
        path, namespace = Path(file).expanduser(), checked_namespace(namespace)
        config = agent_file.read(path)
        if on_command is not None and not (config.live.allowances or config.keep_apart):
            raise InputError(f"{path} gives no commands: split a scenario with live.allowances")
        # Each agent's parameter callback runs for the others' changes too. With a lock each, two
        # agents on one node could wait for each other.
        lock = vars(node).setdefault("_gne_nodes_lock", threading.RLock())
        self._node, self._lock, self._is_closed = node, lock, False
        prefix = f"{ros_name(config.player.name)}."
        callbacks = runtime.Callbacks(self._guarded, MutuallyExclusiveCallbackGroup())
        options = Options(
            stays=True,
            code_folder=path.resolve().parent,
            overrides=given_to_own_node(node, config, prefix),
            discovery=runtime.discovery_time(),
        )
        # An older command must never follow a newer one, so only the latest waits.
        self._decisions, self._commands = (
            _Delivery(node, on_decision, 100),
            _Delivery(node, on_command, 1),
        )
        with self._lock:
            try:
                self._agent = NodeAgent(
                    node,
                    config,
                    SavedFile(path, None if state_dir is None else Path(state_dir).expanduser()),
                    options,
                    namespace=namespace,
                    warn=lambda text: node.get_logger().warning(text),
                    wake=lambda seconds: self._ticker.wake(seconds),
                    on_decision=self._decisions.put,
                    on_command=self._commands.put,
                    callbacks=callbacks,
                    prefix=prefix,
                )
            except BaseException:
                self._commands.forget()
                self._close_deliveries()
                raise
            self._ticker: _Ticker = _Ticker(node, self._agent.tick, callbacks)

    @property
    def state(self) -> str:
        """A status word, such as `converged`, `solving` or `waiting`."""
        return self._agent.machine.status.word

    @property
    def decision(self) -> Decision | None:
        """The latest decision, or None before the first."""
        return self._decisions.latest

    @property
    def command(self) -> Command | None:
        """The latest, if the fleet has allowances or keeps apart."""
        return self._commands.latest

    def update(self, values: Mapping[str, Any], *, stamp: float = 0.0) -> None:
        """Change the agent's data, as an input does.

        Raises `InputError` for a bad value, and leaves the data unchanged.
        """
        with self._lock, np.errstate(all="ignore"):
            if self._is_closed:
                raise InputError("this agent has been closed")
            try:
                self._agent.robot.update(values, stamp, time.monotonic())
            except SolverError as error:
                raise InputError(str(error)) from None
            parts = {key: np.ravel(changes.numbers(key, value)) for key, value in values.items()}
            self._agent.endpoints.publish(
                topics.INPUT_TAKEN, cdr.pack_parts(parts | {"stamp": stamp})
            )

    def close(self) -> None:
        """Save what is unsaved, take the agent off the node, and make the calls that still wait."""
        with self._lock:
            if self._is_closed:
                return
            self._is_closed = True
            with runtime.UnlessShutDown(self._node):
                # Not cancelled: Jazzy's executor raises on a cancelled timer that it found ready.
                runtime.take_off(self._node, self._ticker.timer, self._node.destroy_timer)
            with runtime.UnlessShutDown(self._node):
                self._agent.close()
        self._close_deliveries()

    def _close_deliveries(self) -> None:
        self._decisions.close()
        self._commands.close()

    def _guarded(self, callback: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def guarded(given: Any) -> Any:
            with self._lock, np.errstate(all="ignore"), runtime.UnlessShutDown(self._node):
                return None if self._is_closed else callback(given)

        return guarded
