"""One robot's agent, from its file."""

from gne_nodes.cli.ros2_launch import describe


def generate_launch_description() -> object:
    return describe("agent")
