"""Prints diagnostics, and the actions of the agents named, as lines of JSON."""

import json
import sys
import time
from functools import partial

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from probe import parts
from std_msgs.msg import Float64MultiArray


def show(name, values):
    print(json.dumps({"name": name, "heard": time.monotonic()} | values), flush=True)


def on_health(message):
    for status in message.status:
        show(
            status.hardware_id,
            {v.key: v.value for v in status.values} | {"message": status.message},
        )


def on_action(name, message):
    show(name, {"action": parts(message)["action"], "code": parts(message)["state"][0]})


rclpy.init()
node, end = rclpy.create_node("watcher"), time.monotonic() + 1200
node.create_subscription(DiagnosticArray, "/diagnostics", on_health, 100)
for name in (word for word in sys.argv[1:] if word != "--json"):
    node.create_subscription(
        Float64MultiArray, f"/gne/{name}/action", partial(on_action, name), 100
    )
while time.monotonic() < end:
    rclpy.spin_once(node, timeout_sec=1)
