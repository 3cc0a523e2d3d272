"""The `gne` commands as launch descriptions: each option is a launch argument of the same name."""

from __future__ import annotations

import argparse
import os
from collections.abc import Mapping
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from gne_nodes.cli import launch as launch_command
from gne_nodes.cli import main
from gne_nodes.errors import InputError
from gne_nodes.launching.plan import Process
from gne_nodes.names import ros_name


def describe(command: str, **defaults: str) -> Any:
    parser = argparse.ArgumentParser(add_help=False)
    main.command_module(command).add_arguments(parser)
    options = {
        action.dest: action for action in parser._actions if action.help != argparse.SUPPRESS
    }
    declared = [
        DeclareLaunchArgument(
            name,
            default_value=None if action.required else defaults.get(name, ""),
            description=action.help,
        )
        for name, action in options.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_start, args=[command, options])])


def _words(
    command: str, options: Mapping[str, argparse.Action], given: Mapping[str, str]
) -> list[str]:
    words = [command]
    for name, action in options.items():
        value = given[name]
        if value and action.nargs == 0:
            if value.lower() not in ("true", "false"):
                raise InputError(f"{name} is {value!r}, but must be true or false")
            words += list(action.option_strings) * (value.lower() == "true")
        elif value and action.option_strings:
            words.append(f"{action.option_strings[0]}={value}")
        elif value:
            words.append(f"./{value}" if value.startswith("-") else value)
    return words


def _start(context: Any, command: str, options: Mapping[str, argparse.Action]) -> list[Any]:
    words = _words(command, options, context.launch_configurations)
    arguments = main.parse(words)
    if command == "launch":
        processes, variables, *_ = launch_command.prepare(arguments)
    else:
        processes = [Process(command, [*words, f"--launcher={os.getpid()}"], ends_launch=True)]
        variables = {}
    return [
        Node(
            executable=process.command[0],
            arguments=process.command[1:],
            exec_name=ros_name(process.name),
            additional_env=variables,
            output="screen",
            on_exit=_on_exit if process.ends_launch else None,
        )
        for process in processes
    ]


def _on_exit(event: Any, context: Any) -> Any:
    # An exception is the only way to make `ros2 launch` exit non-zero.
    if event.returncode and not context.is_shutdown:
        raise RuntimeError(f"the run failed with exit code {event.returncode}: see the lines above")
    return None if context.is_shutdown else Shutdown(reason="the run has ended")
