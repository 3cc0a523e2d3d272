"""The baseline: some nodes of a plain rclpy ring, in lock-step, that computes nothing.

Arguments: first node, last node + 1, ring size, rounds. It prints when its nodes passed each mark.
"""

import json
import signal
import sys
import time
from collections import Counter

import rclpy
from rclpy.experimental import EventsExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Float64MultiArray

QOS = QoSProfile(depth=4, durability=DurabilityPolicy.TRANSIENT_LOCAL)
first, last, size, rounds = map(int, sys.argv[1:5])
passed: dict[int, float] = {}
finished = []


class Bare(Node):
    def __init__(self, index: int) -> None:
        quiet = [Parameter("start_type_description_service", value=False)]
        super().__init__(
            f"bare_{index}",
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=quiet,
        )
        self.round, self.heard = 0, Counter()
        self.out = self.create_publisher(Float64MultiArray, f"bare_{index}", QOS)
        for other in ((index - 1) % size, (index + 1) % size):
            self.create_subscription(Float64MultiArray, f"bare_{other}", self.hear, QOS)
        self.out.publish(Float64MultiArray(data=[0.0, 0.0, 0.0]))

    def hear(self, message: Float64MultiArray) -> None:
        self.heard[message.data[0]] += 1
        while self.heard[self.round] == 2 and self.round < rounds:
            del self.heard[self.round]
            self.round += 1
            self.out.publish(Float64MultiArray(data=[float(self.round), 0.0, 0.0]))
            if self.round in (20, 200, rounds):
                passed[self.round] = time.time()
            if self.round == rounds:
                finished.append(self)
                if len(finished) == last - first:
                    print(json.dumps(passed), flush=True)


stopped = []
signal.signal(signal.SIGTERM, lambda *_: stopped.append(True))
rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
executor, nodes = EventsExecutor(), [Bare(index) for index in range(first, last)]
for node in nodes:
    executor.add_node(node)
deadline = time.monotonic() + 300
while not stopped and time.monotonic() < deadline:
    executor.spin_until_future_complete(rclpy.Future(), timeout_sec=0.5)
rclpy.shutdown()
