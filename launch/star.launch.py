"""Agents and a monitor on this machine, linked as a star with the first agent at its hub."""

from gne_nodes.cli.ros2_launch import describe


def generate_launch_description() -> object:
    return describe("launch", topology="star")
