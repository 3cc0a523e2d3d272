"""The optional monitor of a deployed fleet."""

from launch import LaunchDescription

from gne_nodes.actions import Monitor

ARGUMENTS = (
    *("file", "output", "record", "poses", "keep_mb", "stay", "timeout", "namespace", "discovery"),
    "log_level",
)


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(Monitor.with_arguments(ARGUMENTS))
