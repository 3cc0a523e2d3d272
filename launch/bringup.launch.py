"""A robot's bringup, to copy and add to: its agent, in the robot's own namespace."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace

from gne_nodes.actions import Agent


def generate_launch_description() -> LaunchDescription:
    robot = [
        PushRosNamespace(LaunchConfiguration("robot")),
        # The fleet meets under /gne. The agent's action, decision and input are here as well.
        Agent(file=LaunchConfiguration("file"), namespace="/gne", stay=True),
        # The robot's drivers and controller go here.
    ]
    return LaunchDescription(
        [
            DeclareLaunchArgument("robot", description="the robot's own namespace"),
            DeclareLaunchArgument("file", description="the robot's file from 'gne split'"),
            GroupAction(robot),
        ]
    )
