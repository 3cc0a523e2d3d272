"""Eight simulated robots cross a room, and never collide."""

from launch import LaunchDescription

from gne_nodes.actions import Fleet

ARGUMENTS = ("scenario", "topology", "output", "record", "namespace", "processes")


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(Fleet.with_arguments(ARGUMENTS, scenario="swap", robots="simulated"))
