"""Agents and a monitor on this machine: by default, the paper's Cournot game on a ring."""

from gne_nodes.cli.ros2_launch import describe


def generate_launch_description() -> object:
    return describe("launch")
