"""One process's ROS context: its nodes, its executor, and their end."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import rclpy
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor, TimeoutObject
from rclpy.logging import LoggingSeverity
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import get_rmw_implementation_identifier

from gne_nodes.errors import InputError, require
from gne_nodes.recording.topics import Topic

_TIMER = 0.02
_WAIT_UNDER_ZENOH = 1.0
LOSSY = QoSProfile(depth=8, reliability=ReliabilityPolicy.BEST_EFFORT)
BURSTS = QoSProfile(depth=256, reliability=ReliabilityPolicy.BEST_EFFORT)


def discovery_time() -> float:
    """A newcomer is often met only at the next announcement: after 3 s, or 8 s under Cyclone."""
    return 4.5 if "fastrtps" in get_rmw_implementation_identifier() else 10.0


def qos(topic: Topic) -> Any:
    """Reliable, and transient-local if the topic keeps a history."""
    durability = DurabilityPolicy.TRANSIENT_LOCAL if topic.depth else DurabilityPolicy.VOLATILE
    return QoSProfile(depth=topic.depth or 10, durability=durability)


def message_type(topic: Topic) -> Any:
    """The topic's message class."""
    package, _, name = topic.type.split("/")
    return getattr(require(f"{package}.msg", f"the topic {topic.leaf}"), name)


def namespace_of(node: Any) -> str:
    """A node's namespace with no trailing slash, so the root is empty."""
    return node.get_namespace().rstrip("/")


def seconds_on(clock: Any) -> float:
    """The time on a node's clock, which is the system's unless it is simulated."""
    return clock.now().nanoseconds / 1e9 if clock.ros_time_is_active else time.time()


def advertise(
    node: Any, topic: Topic, namespace: str, agent: str | None = None, profile: Any = None
) -> Any:
    """A publisher of one agent's topic, or with no agent the fleet's."""
    name = topic.name(namespace, agent)
    return node.create_publisher(message_type(topic), name, profile or qos(topic))


def listen(
    node: Any,
    topic: Topic,
    name: str,
    callback: Callable[[bytes], None],
    profile: Any = None,
    group: Any = None,
) -> Any:
    """A subscription that gives each message's bytes."""
    return node.create_subscription(
        message_type(topic), name, callback, profile or qos(topic), raw=True, callback_group=group
    )


def take_off(node: Any, entity: Any, remove: Callable[[Any], Any]) -> None:
    """Remove a timer, a subscription or the like from a node whose executor may be spinning.

    rclpy would destroy it at once, and raises in an executor that has already listed it. So its
    handle is left to be freed when the last user lets go of it.
    """
    entity.destroy = lambda: None
    remove(entity)
    # From Lyrical on, it is `destroy` that takes an entity and its events off the node's lists.
    gone = [entity, *getattr(entity, "event_handlers", ())]
    for listed in [value for value in vars(node).values() if isinstance(value, list)]:
        for each in gone:
            if any(item is each for item in listed):
                listed.remove(each)
    if node.executor is not None:
        node.executor.wake()


class UnlessShutDown:
    """A `with` block whose errors from rclpy count only while ROS is up.

    Ctrl-C shuts a user's ROS down from another thread, and a call that is under way then fails.
    """

    def __init__(self, node: Any) -> None:
        self._context = node.context

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        return isinstance(error, RuntimeError) and not self._context.ok()


class Callbacks(NamedTuple):
    """How an agent's callbacks run: each wrapped by `guard`, in this callback group."""

    guard: Callable[[Any], Any] = lambda callback: callback
    group: Any = None


class PlainExecutor(SingleThreadedExecutor):  # type: ignore[misc]
    """Given another time-out, rclpy's would forget which callbacks it has found ready."""

    def __init__(self) -> None:
        super().__init__()
        self._timeout = TimeoutObject(0.0)

    def spin_once(self, timeout_sec: Any = None) -> None:
        """Run one callback, or wait so long for one."""
        self._timeout.timeout = timeout_sec
        super().spin_once(self._timeout)


def make_executor() -> Any:
    """The quickest single-threaded executor that this rclpy has."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return PlainExecutor()
    return EventsExecutor()


class Runtime:
    """The ROS context and the nodes of one `gne` process."""

    def __init__(
        self, namespace: str, ros_arguments: Sequence[str], is_stopped: Callable[[], bool]
    ) -> None:
        self.namespace, self.arguments, self.is_stopped = namespace, ros_arguments, is_stopped
        try:
            rclpy.init(
                args=["gne", *self.arguments], signal_handler_options=SignalHandlerOptions.NO
            )
        except RuntimeError as error:
            raise InputError(f"ROS 2 did not start: {error}") from None
        self._executor = make_executor()
        self._nodes: list[Any] = []
        self._began_at = self._due_at = time.monotonic()

    def close(self) -> None:
        """Destroy the nodes, and shut ROS down."""
        self._executor.shutdown(timeout_sec=0.1)
        for node in self._nodes:
            node.destroy_node()
        rclpy.try_shutdown()

    def speaker(self, say: Callable[[str], None], level: str) -> Callable[[str], None]:
        """`say`, unless the first node's log level is above this one."""
        return lambda text: say(text) if self.shows(level) else None

    def shows(self, level: str) -> bool:
        """Whether the first node's log level lets `INFO` or `WARN` through."""
        return self._nodes[0].get_logger().is_enabled_for(LoggingSeverity[level])

    def node(
        self, name: str, *, with_services: bool = False, reads_parameters: bool = False
    ) -> Any:
        """A node with no endpoint it does not need, since each one slows everyone's discovery."""
        try:
            node = Node(
                name,
                namespace=self.namespace or "/",
                enable_rosout=False,
                start_parameter_services=with_services,
                parameter_overrides=[Parameter("start_type_description_service", value=False)],
                automatically_declare_parameters_from_overrides=reads_parameters,
            )
        except RuntimeError as error:
            raise InputError(
                f"ROS 2 could not create the node {name} ({error}): check the DDS profile and, "
                "under security, the keys and ROS_DOMAIN_ID. The lines above may say more"
            ) from None
        self._nodes.append(node)
        self._executor.add_node(node)
        return node

    def deliver(self, publishers: Sequence[Any], seconds: float, *, awaits: bool = False) -> None:
        """Give listeners so many seconds to confirm what was last published.

        A run may be over before they have found it. With `awaits` and no listener yet, first wait
        until this process is old enough to have been found.
        """
        found_by = self._began_at + discovery_time()
        while awaits and time.monotonic() < found_by and not self.is_stopped():
            if all(publisher.get_subscription_count() for publisher in publishers):
                break
            time.sleep(_TIMER)
        deadline = time.monotonic() + (min(seconds, 0.3) if self.is_stopped() else seconds)
        if "zenoh" in get_rmw_implementation_identifier():
            # It has no acknowledgements, and says at once that all have come.
            time.sleep(max(min(deadline - time.monotonic(), _WAIT_UNDER_ZENOH), 0))
        for publisher in publishers:
            publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0.001)))

    def spin(self, tick: Callable[[float], float | None]) -> None:
        """Call `tick` with the time, until a stop. It gives the seconds to wait, or None to end.

        It uses no ROS timer, since each change of one would wake a thread.
        """
        self.wake(_TIMER)
        while True:
            while (seconds := self._due_at - time.monotonic()) > 0:
                self._executor.spin_once(seconds)
            # A tick takes its turn behind the messages that wait, and so shows that a host is busy.
            turn = self._executor.create_task(time.monotonic)
            while not turn.done():
                self._executor.spin_once(_TIMER)
            now = time.monotonic()
            if self.is_stopped() or (wanted := tick(now)) is None:
                return
            self._due_at = now + (wanted or _TIMER)

    def wake(self, seconds: float) -> None:
        """While it spins, call its `tick` in so many seconds."""
        self._due_at = time.monotonic() + seconds
