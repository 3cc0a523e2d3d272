"""The processes of a launch, for `gne launch` and `ros2 launch` alike."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gne_nodes.fleet import manifest
from gne_nodes.fleet.agent_file import path_in
from gne_nodes.recording import folder


class Process(NamedTuple):
    """One `gne` command of a launch."""

    name: str
    arguments: list[str]
    """Those of the `gne` program."""
    ends_launch: bool = False

    @property
    def command(self) -> list[str]:
        """Its whole command line."""
        return [sys.executable, "-m", "gne_nodes", *self.arguments]


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The options of a launch that decide its processes."""

    run_folder: Path
    code_folder: Path
    namespace: str
    processes: int
    record: str
    stay: bool
    robots: str
    frame: str | None
    ros_arguments: Sequence[str]
    as_json: bool
    launcher: int


def plan(names: Sequence[str], layout: Layout) -> list[Process]:
    """The monitor, the agents' processes, and any that drives robots."""
    files = layout.run_folder / folder.AGENTS
    fleet = str((files / manifest.FILE_NAME).absolute())
    common = [f"--namespace={layout.namespace or '/'}", f"--launcher={layout.launcher}"]
    solving, watching = [*common, f"--record={layout.record}"], [f"--output={layout.run_folder}"]
    if layout.stay:
        solving.append("--stay")
    if layout.as_json:
        watching.append("--json")
    if layout.robots != "none":
        watching.append("--poses")
    remaps = layout.ros_arguments
    processes = [
        Process(
            "monitor",
            ["monitor", fleet, *solving, *watching, "--managed", *remaps],
            ends_launch=True,
        )
    ]
    for number in range(layout.processes):
        # Agents next to each other in the file are often neighbours, and talk fastest together.
        first, last = (len(names) * k // layout.processes for k in (number, number + 1))
        paths = [str(path_in(files, name).absolute()) for name in names[first:last]]
        held = names[first] if len(paths) == 1 else f"{names[first]} to {names[last - 1]}"
        options = [*solving, "--managed", f"--code-folder={layout.code_folder}"]
        processes.append(Process(held, ["agent", *paths, *options, *remaps]))
    if layout.robots != "none":
        driving = [f"--robots={layout.robots}"]
        if layout.frame:
            driving.append(f"--frame={layout.frame}")
        processes.append(Process("robots", ["robots", fleet, *common, *driving, *remaps]))
    return processes
