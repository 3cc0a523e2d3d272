"""Launch actions for one agent, a monitor and a whole fleet. They need `launch_ros`.

Each takes the options of its `gne` command as keywords, with underscores for hyphens. A value may
be text, a number, a path or substitutions, and an empty one leaves the default.
"""

from __future__ import annotations

import os
import signal
from collections.abc import Iterable, Mapping
from typing import Any

from launch import Action
from launch.actions import DeclareLaunchArgument, EmitEvent, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.events import matches_action
from launch.events.process import SignalProcess
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node

from gne_nodes.cli import launch as launch_command
from gne_nodes.cli import main
from gne_nodes.cli.keywords import options_of, words_for
from gne_nodes.launching.plan import Process
from gne_nodes.names import ros_name

__all__ = ["Agent", "Fleet", "Monitor"]


class _Command(Action):  # type: ignore[misc]
    """It ends only its own processes. A launch with nothing else to do then ends by itself."""

    command: str

    def __init__(self, *, condition: Any = None, **options: Any) -> None:
        super().__init__(condition=condition)
        words_for(self.command, dict.fromkeys(options, ""))
        self._options, self._failure = options, ""
        self._running: list[Any] = []

    @classmethod
    def with_arguments(cls, names: Iterable[str], **defaults: str) -> list[Any]:
        """A described launch argument for each of these options, and the action that reads them."""
        known, names = options_of(cls.command), list(dict.fromkeys([*defaults, *names]))
        action = cls(**{name: LaunchConfiguration(name) for name in names})
        declared = [
            DeclareLaunchArgument(
                name,
                default_value=defaults.get(name, None if known[name].required else ""),
                description=known[name].help,
            )
            for name in names
        ]
        return [*declared, action]

    def execute(self, context: Any) -> list[Any]:
        given = {name: _text(context, value) for name, value in self._options.items()}
        processes, variables = self._plan(words_for(self.command, given))
        self._running = [
            Node(
                executable=process.command[0],
                arguments=process.command[1:],
                exec_name=ros_name(process.name),
                additional_env=dict(variables),
                output="screen",
                on_exit=self._on_end if process.ends_launch else self._on_exit,
            )
            for process in processes
        ]
        return [RegisterEventHandler(OnShutdown(on_shutdown=self._on_shutdown)), *self._running]

    def _plan(self, words: list[str]) -> tuple[list[Process], Mapping[str, str]]:
        main.parse(words)
        return [Process(self.command, [*words, f"--launcher={os.getpid()}"], ends_launch=True)], {}

    def _on_exit(self, event: Any, context: Any) -> list[Any]:
        self._running.remove(event.action)
        is_bad_input = event.returncode == 2
        return self._end_the_rest(event, context) if is_bad_input else []

    def _on_end(self, event: Any, context: Any) -> list[Any]:
        self._running.remove(event.action)
        return self._end_the_rest(event, context)

    def _end_the_rest(self, event: Any, context: Any) -> list[Any]:
        if context.is_shutdown:
            return []
        if event.returncode and not self._failure:
            self._failure = f"the run failed with exit code {event.returncode}: see the lines above"
            get_logger("gne_nodes").error(self._failure)
        return [
            EmitEvent(
                event=SignalProcess(
                    signal_number=signal.SIGTERM, process_matcher=matches_action(node)
                )
            )
            for node in self._running
        ]

    def _on_shutdown(self, event: Any, context: Any) -> None:
        # An exception is the only way to make `ros2 launch` exit non-zero.
        if self._failure and event.reason == "idle":
            raise RuntimeError(self._failure)


def _text(context: Any, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float | os.PathLike):
        return str(value)
    return perform_substitutions(context, normalize_to_list_of_substitutions(value))


class Agent(_Command):
    """`gne agent`: one robot's agent, from its `file`."""

    command = "agent"


class Monitor(_Command):
    """`gne monitor`: watches and records a deployed fleet, from its `file`."""

    command = "monitor"


class Fleet(_Command):
    """`gne launch`: all agents of a `scenario` and their monitor, on this machine."""

    command = "launch"

    def _plan(self, words: list[str]) -> tuple[list[Process], Mapping[str, str]]:
        launch = launch_command.prepare(main.parse(words))
        return launch.processes, launch.variables
