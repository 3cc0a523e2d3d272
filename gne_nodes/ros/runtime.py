"""One process's ROS context: its nodes, its executor, and their end."""

from __future__ import annotations

import importlib
import time
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from gne_nodes.errors import InputError
from gne_nodes.recording.topics import Topic

_TIMER = 0.02
# Fast DDS often meets a newcomer only at the next announcement, and those are 3 s apart.
DISCOVERY = 4.5
LOSSY = QoSProfile(depth=8, reliability=ReliabilityPolicy.BEST_EFFORT)


def qos(topic: Topic) -> Any:
    durability = DurabilityPolicy.TRANSIENT_LOCAL if topic.depth else DurabilityPolicy.VOLATILE
    return QoSProfile(depth=topic.depth or 10, durability=durability)


def message_type(topic: Topic) -> Any:
    package, _, name = topic.type.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def advertise(node: Any, topic: Topic, namespace: str, agent: str | None = None) -> Any:
    return node.create_publisher(message_type(topic), topic.name(namespace, agent), qos(topic))


def listen(
    node: Any, topic: Topic, name: str, callback: Callable[[bytes], None], profile: Any = None
) -> Any:
    return node.create_subscription(
        message_type(topic), name, callback, profile or qos(topic), raw=True
    )


def make_executor() -> Any:
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()


class Runtime:
    def __init__(
        self, namespace: str, ros_arguments: Sequence[str], is_stopped: Callable[[], bool]
    ) -> None:
        self.namespace, self.is_stopped = namespace, is_stopped
        try:
            rclpy.init(args=["gne", *ros_arguments], signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise InputError(f"ROS 2 did not start: {error}") from None
        self._executor = make_executor()
        self._nodes: list[Any] = []
        self._began_at = time.monotonic()

    def close(self) -> None:
        self._executor.shutdown(timeout_sec=0.1)
        for node in self._nodes:
            node.destroy_node()
        rclpy.try_shutdown()

    def node(self, name: str, *, with_parameters: bool = False) -> Any:
        """A node with no endpoint it does not need, since each one slows everyone's discovery."""
        node = Node(
            name,
            namespace=self.namespace or "/",
            enable_rosout=False,
            start_parameter_services=with_parameters,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )
        self._nodes.append(node)
        self._executor.add_node(node)
        return node

    def deliver(self, publishers: Sequence[Any], seconds: float, *, awaits: bool = False) -> None:
        """Give listeners so many seconds to confirm what was last published.

        A run may be over before they have found it. With `awaits` and no listener yet, first wait
        until this process is old enough to have been found.
        """
        while awaits and time.monotonic() < self._began_at + DISCOVERY and not self.is_stopped():
            if all(publisher.get_subscription_count() for publisher in publishers):
                break
            time.sleep(_TIMER)
        deadline = time.monotonic() + (min(seconds, 0.3) if self.is_stopped() else seconds)
        for publisher in publishers:
            publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0.001)))

    def spin(self, tick: Callable[[float], float | None]) -> None:
        """Call `tick` with the time, until a stop. It gives the seconds to wait, or None to end."""
        done, period = Future(), _TIMER

        def on_timer() -> None:
            nonlocal period
            if done.done():
                return
            wanted = None if self.is_stopped() else tick(time.monotonic())
            if wanted is None:
                done.set_result(None)
            elif wanted != period:
                period, timer.timer_period_ns = wanted, int(wanted * 1e9)

        timer = self._nodes[0].create_timer(
            _TIMER, on_timer, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        while not done.done():
            # With no time-out, the wheels' EventsExecutor spins and never wakes.
            self._executor.spin_until_future_complete(done, timeout_sec=3600.0)
        self._nodes[0].destroy_timer(timer)
