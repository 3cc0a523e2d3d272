"""Simulated shuttles that share a power rail, and plan ten steps ahead ten times a second."""

from launch import LaunchDescription

from gne_nodes.actions import Fleet

ARGUMENTS = ("scenario", "algorithm", "topology", "output", "record", "namespace", "processes")


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        Fleet.with_arguments(ARGUMENTS, scenario="shuttles", robots="shuttles")
    )
