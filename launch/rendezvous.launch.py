"""Simulated planar robots that drive to the equilibrium, and follow it as it moves."""

from gne_nodes.cli.ros2_launch import describe


def generate_launch_description() -> object:
    return describe("launch", scenario="rendezvous", robots="simulated")
