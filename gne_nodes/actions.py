"""Launch actions for one agent, a monitor and a whole fleet. They need `launch_ros`.

Each takes the options of its `gne` command as keywords, with underscores for hyphens. A value may
be text, a number, a path or substitutions, and an empty one leaves the default. They also take the
keywords of `launch_ros.actions.Node` that `node_keywords` lists, and `log_level` and `params_file`.
In XML and YAML launch files they are `gne_agent`, `gne_monitor` and `gne_fleet`.
"""

from __future__ import annotations

import os
import shlex
import signal
import typing
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from launch import Action
from launch.actions import DeclareLaunchArgument, EmitEvent, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessExit, OnShutdown
from launch.events import matches_action
from launch.events.process import SignalProcess
from launch.frontend import Entity, expose_action
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node

from gne_nodes.cli import launch as launch_command
from gne_nodes.cli import main
from gne_nodes.cli.keywords import options_of, words_for
from gne_nodes.errors import InputError
from gne_nodes.launching.plan import Process
from gne_nodes.names import ros_name

__all__ = ["Agent", "Fleet", "Monitor"]

_DESCRIPTIONS = {
    "log_level": "debug, info, warn or error",
    "params_file": "a ROS parameter file",
    "ros_args": "more ROS arguments, as on a command line",
    "respawn": "true, to start the process again when it ends",
}
_FOR_EVERY_NODE = ("parameters", "remappings", "ros_arguments", "additional_env", "emulate_tty")
_FOR_ONE_NODE = (
    *("name", "exec_name", "arguments", "prefix", "cwd", "on_exit", "log_cmd"),
    *("respawn", "respawn_delay", "respawn_max_retries", "sigterm_timeout", "sigkill_timeout"),
)


def _flag(name: str, text: str) -> bool:
    if text.lower() not in ("", "true", "false", "1", "0"):
        raise InputError(f"{name} is {text!r}, but must be true or false")
    return text.lower() in ("true", "1")


def _on_exit(text: str) -> list[Any]:
    if text != "shutdown":
        raise InputError(f"on_exit is {text!r}, but a launch file can give only shutdown")
    return [Shutdown()]


_PLAIN_ATTRIBUTES: dict[str, Callable[[str], Any]] = {
    "respawn_delay": float,
    "respawn_max_retries": int,
    "emulate_tty": partial(_flag, "emulate_tty"),
    "on_exit": _on_exit,
}


class _Command(Action):  # type: ignore[misc]
    """It ends only its own processes. A launch with nothing else to do then ends by itself."""

    command: str
    node_keywords: tuple[str, ...] = (*_FOR_EVERY_NODE, *_FOR_ONE_NODE)

    def __init__(
        self,
        *,
        condition: Any = None,
        log_level: Any = None,
        params_file: Any = None,
        ros_args: Any = None,
        **options: Any,
    ) -> None:
        super().__init__(condition=condition)
        self._for_node = {key: options.pop(key) for key in self.node_keywords if key in options}
        words_for(self.command, dict.fromkeys(options, ""))
        self._log_level, self._params_file, self._ros_args = log_level, params_file, ros_args
        self._options, self._failure = options, ""
        self._running: list[Any] = []

    @classmethod
    def parse(cls, entity: Any, parser: Any) -> tuple[type, dict[str, Any]]:
        """From an element of an XML or YAML launch file, with `param`, `remap` and `env` in it."""
        keywords = Action.parse(entity, parser)[1]
        texts = ("respawn", "name", "exec_name", "output", "log_level", "params_file", "ros_args")
        texts_for_node = ("cwd", "sigterm_timeout", "sigkill_timeout")
        for name in {*options_of(cls.command), *texts, *texts_for_node}:
            if (text := _attribute(entity, name)) is not None:
                keywords[name] = parser.parse_substitution(text)
        if (text := _attribute(entity, "launch-prefix")) is not None:
            keywords["prefix"] = parser.parse_substitution(text)
        if (text := _attribute(entity, "args")) is not None:
            keywords["arguments"] = Node._parse_cmdline(text, parser)
        for name, read in _PLAIN_ATTRIBUTES.items():
            if (text := _attribute(entity, name)) is not None:
                keywords[name] = read(text)
        if parameters := _children(entity, "param"):
            keywords["parameters"] = Node.parse_nested_parameters(parameters, parser)
        if rules := _pairs(entity, parser, "remap", ("from", "to")):
            keywords["remappings"] = rules
        if variables := _pairs(entity, parser, "env", ("name", "value")):
            keywords["additional_env"] = dict(variables)
        return cls, keywords

    @classmethod
    def with_arguments(cls, names: Iterable[str], **defaults: str) -> list[Any]:
        """A described launch argument for each of these options, and the action that reads them."""
        known, names = options_of(cls.command), list(dict.fromkeys([*defaults, *names]))
        required = {name for name, option in known.items() if option.required}
        descriptions = _DESCRIPTIONS | {name: option.help for name, option in known.items()}
        action = cls(**{name: LaunchConfiguration(name) for name in names})
        declared = [
            DeclareLaunchArgument(
                name,
                default_value=defaults.get(name, None if name in required else ""),
                description=descriptions[name],
            )
            for name in names
        ]
        return [*declared, action]

    def execute(self, context: Any) -> list[Any]:
        given = {name: _text(context, value) for name, value in self._options.items()}
        processes, variables = self._plan(words_for(self.command, given))
        keywords = self._node_keywords(context)
        variables = {**variables, **keywords.pop("additional_env", {})}
        arguments, exec_name = keywords.pop("arguments", []), keywords.pop("exec_name", None)
        self._running = [
            Node(
                executable=process.command[0],
                arguments=[*process.command[1:], *arguments],
                exec_name=exec_name or ros_name(process.name),
                additional_env=variables,
                **keywords,
            )
            for process in processes
        ]
        handlers = [
            OnProcessExit(
                target_action=node, on_exit=self._on_end if process.ends_launch else self._on_exit
            )
            for node, process in zip(self._running, processes, strict=True)
            if not keywords.get("respawn")
        ]
        handlers.append(OnShutdown(on_shutdown=self._on_shutdown))
        return [*map(RegisterEventHandler, handlers), *self._running]

    def _node_keywords(self, context: Any) -> dict[str, Any]:
        given = {key: value for key, value in self._for_node.items() if value is not None}
        words = shlex.split(_text(context, self._ros_args))
        if level := _text(context, self._log_level):
            words += ["--log-level", level]
        if words:
            given["ros_arguments"] = [*given.get("ros_arguments", []), *words]
        if file := _text(context, self._params_file):
            if not os.path.isfile(file):
                raise InputError(f"params_file is {file}, and there is no such file")
            given["parameters"] = [file, *given.get("parameters", [])]
        if "respawn" in given:
            given["respawn"] = _flag("respawn", _text(context, given["respawn"]))
        return {"output": "screen"} | given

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


def _attribute(entity: Any, name: str) -> str | None:
    """As text, which in YAML a number or a flag is not. A list is elements of that name."""
    try:
        return entity.get_attr(name, optional=True)
    except TypeError:
        return None if _children(entity, name) else str(entity.get_attr(name, data_type=None))


def _children(entity: Any, name: str) -> list[Any]:
    try:
        # The frontends know a list of elements only by typing's List.
        return entity.get_attr(name, data_type=typing.List[Entity], optional=True) or []  # noqa: UP006
    except TypeError:
        return []  # YAML has a plain value under that name


def _pairs(entity: Any, parser: Any, name: str, keys: tuple[str, str]) -> list[tuple[Any, Any]]:
    pairs = []
    for child in _children(entity, name):
        first, second = (tuple(parser.parse_substitution(child.get_attr(key))) for key in keys)
        child.assert_entity_completely_parsed()
        pairs.append((first, second))
    return pairs


@expose_action("gne_agent")
class Agent(_Command):
    """`gne agent`: one robot's agent, from its `file`."""

    command = "agent"
    node_keywords = (*_Command.node_keywords, "output")


@expose_action("gne_monitor")
class Monitor(_Command):
    """`gne monitor`: watches and records a deployed fleet, from its `file`."""

    command = "monitor"


@expose_action("gne_fleet")
class Fleet(_Command):
    """`gne launch`: all agents of a `scenario` and their monitor, on this machine."""

    command = "launch"
    node_keywords = _FOR_EVERY_NODE

    def _plan(self, words: list[str]) -> tuple[list[Process], Mapping[str, str]]:
        launch = launch_command.prepare(main.parse(words))
        return launch.processes, launch.variables
