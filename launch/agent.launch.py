"""One robot's agent, from its file. Included in a bringup, it ends only its own process."""

from launch import LaunchDescription

from gne_nodes.actions import Agent

ARGUMENTS = (
    *("file", "stay", "state_dir", "timeout", "record", "namespace", "discovery"),
    *("params_file", "log_level", "respawn"),
)


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(Agent.with_arguments(ARGUMENTS))
