"""An agent in a node of the user's own."""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gne_nodes.errors import InputError, SolverError
from gne_nodes.fleet import agent_file
from gne_nodes.fleet.live_agent import Options
from gne_nodes.fleet.saved import SavedFile
from gne_nodes.names import DEFAULT_NAMESPACE, checked_namespace, ros_name
from gne_nodes.protocol.messages.telemetry import Decision
from gne_nodes.ros import parameters, runtime
from gne_nodes.ros.agent import NodeAgent


class Agent:
    """A staying agent, from its file, on an rclpy node that the caller spins.

    It adds publishers, subscriptions, a timer and parameters named `<agent>.<key>` to the node,
    and touches no signal, context or executor. `on_decision` runs in the node's callbacks.
    """

    def __init__(
        self,
        node: Any,
        file: str | os.PathLike[str],
        *,
        on_decision: Callable[[Decision], None] | None = None,
        namespace: str = DEFAULT_NAMESPACE,
        state_dir: str | os.PathLike[str] | None = None,
    ) -> None:
        path = Path(file).expanduser()
        config = agent_file.read(path)
        self._node, self._on_decision = node, on_decision
        self._lock, self._is_closed = threading.RLock(), False
        self._undelivered: deque[Decision] = deque(maxlen=100)
        self._is_delivering = False
        self.decision: Decision | None = None
        """The latest."""
        prefix = f"{ros_name(config.player.name)}."
        options = Options(
            stays=True,
            code_folder=path.resolve().parent,
            overrides=parameters.given_to_own_node(node, config, prefix),
        )
        with self._lock:
            self._agent = NodeAgent(
                node,
                config,
                SavedFile(path, None if state_dir is None else Path(state_dir).expanduser()),
                options,
                namespace=checked_namespace(namespace),
                warn=lambda text: node.get_logger().warning(text),
                on_decision=self._undelivered.append,
                guard=self._guarded,
                prefix=prefix,
            )
            self._timer = runtime.steady_timer(node, self._guarded(self._tick))

    @property
    def state(self) -> str:
        """A status word, such as `converged`, `solving` or `waiting`."""
        return self._agent.machine.status.word

    def update(self, values: Mapping[str, Any], *, stamp: float = 0.0) -> None:
        """Change the agent's data, as an input does. Raises `InputError`, and then nothing has."""
        with self._lock, np.errstate(all="ignore"):
            if self._is_closed:
                raise InputError("this agent has been closed")
            try:
                self._agent.robot.update(values, stamp, time.monotonic())
            except SolverError as error:
                raise InputError(str(error)) from None

    def close(self) -> None:
        """Save what is unsaved, and take the agent off the node."""
        with self._lock:
            if not self._is_closed:
                self._is_closed = True
                self._node.destroy_timer(self._timer)
                self._agent.close()

    def _tick(self) -> float:
        return self._agent.tick(time.monotonic())

    def _guarded(self, callback: Callable[..., Any]) -> Callable[..., Any]:
        def guarded(*arguments: Any) -> Any:
            with self._lock, np.errstate(all="ignore"):
                result = None if self._is_closed else callback(*arguments)
            # Only now, so that the user's code may call update() or close().
            for _ in range(0 if self._is_delivering else len(self._undelivered)):
                self._deliver(self._undelivered.popleft())
            return result

        # rclpy counts a subscription's arguments, to tell whether it wants the message's info.
        return (lambda: guarded()) if callback == self._tick else lambda given: guarded(given)

    def _deliver(self, decision: Decision) -> None:
        self.decision, self._is_delivering = decision, True
        try:
            if self._on_decision is not None:
                self._on_decision(decision)
        finally:
            self._is_delivering = False
