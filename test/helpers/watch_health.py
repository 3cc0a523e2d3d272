"""Prints each agent's diagnostics as lines of JSON, from inside a test's network."""

import json
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray


def show(message):
    for status in message.status:
        print(
            json.dumps({"name": status.hardware_id} | {v.key: v.value for v in status.values}),
            flush=True,
        )


rclpy.init()
node, end = rclpy.create_node("watcher"), time.monotonic() + 1200
node.create_subscription(DiagnosticArray, "/diagnostics", show, 100)
while time.monotonic() < end:
    rclpy.spin_once(node, timeout_sec=1)
