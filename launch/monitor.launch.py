"""The optional monitor of a deployed fleet."""

from gne_nodes.cli.ros2_launch import describe


def generate_launch_description() -> object:
    return describe("monitor")
