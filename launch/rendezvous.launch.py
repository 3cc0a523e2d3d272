"""Simulated planar robots that drive to the equilibrium, and follow it as it moves."""

from launch import LaunchDescription

from gne_nodes.actions import Fleet

ARGUMENTS = (
    *("scenario", "agents", "topology", "algorithm", "steps", "tolerance"),
    *("iterations", "max_iterations", "stay", "timeout", "output", "record"),
    *("namespace", "discovery", "processes", "robots", "frame", "remap"),
)


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        Fleet.with_arguments(ARGUMENTS, scenario="rendezvous", robots="simulated")
    )
