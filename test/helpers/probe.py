"""A real node of the test's own, which reads topics with rclpy's ordinary message classes."""

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from program import wait_until
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64MultiArray, MultiArrayDimension


def parts(message):
    """A labelled array as a dictionary."""
    found, at = {}, 0
    for dimension in message.layout.dim:
        found[dimension.label] = list(message.data[at : at + dimension.size])
        at += dimension.size
    return found


def labelled(values):
    message = Float64MultiArray(data=[float(x) for part in values.values() for x in part])
    message.layout.dim = [MultiArrayDimension(label=k, size=len(v)) for k, v in values.items()]
    return message


class Probe:
    def __init__(self):
        self._context = rclpy.Context()
        self._context.init()
        self.node = rclpy.create_node("probe", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def close(self):
        self.node.destroy_node()
        self._context.shutdown()

    def collect(self, topic, kind=Float64MultiArray, *, history=0):
        durability = DurabilityPolicy.TRANSIENT_LOCAL if history else DurabilityPolicy.VOLATILE
        messages, qos = [], QoSProfile(depth=history or 100, durability=durability)
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def diagnostics(self):
        """Each agent's latest values, kept up to date."""
        latest = {}

        def keep(message):
            for status in message.status:
                values = {pair.key: pair.value for pair in status.values}
                latest[status.hardware_id] = values | {"message": status.message}

        self.node.create_subscription(DiagnosticArray, "/diagnostics", keep, 100)
        return latest

    def until(self, condition, seconds=60):
        def check():
            for _ in range(50):
                self._executor.spin_once(timeout_sec=0)
            return condition()

        return wait_until(check, seconds)
