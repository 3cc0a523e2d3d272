"""Runs a launch plan without `ros2 launch`."""

from __future__ import annotations

import os
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence

from gne_nodes.ros.plan import Process

_STANDARD_ERROR = 2
_POLL = 0.03
_PATIENCE = 2.3


def supervise(
    processes: Sequence[Process],
    environment: Mapping[str, str],
    is_stopped: Callable[[], bool],
    warn: Callable[[str], None],
) -> int:
    """Wait for the process that ends the launch, end the others, and give its exit code.

    That process bounds its own waits. Each child also watches this one, in case it is killed.
    """
    children: dict[subprocess.Popen[bytes], Process] = {}
    try:
        for process in processes:
            if children and is_stopped():
                break
            # In a session of its own, a child that is still importing meets no Ctrl-C.
            child = subprocess.Popen(
                process.command,
                env={**os.environ, **environment},
                stdin=subprocess.DEVNULL,
                # What a user's cost prints must not get into the result.
                stdout=None if process.ends_launch else _STANDARD_ERROR,
                start_new_session=True,
            )
            children[child] = process
        leader = next(child for child, process in children.items() if process.ends_launch)
        running = set(children) - {leader}
        while leader.poll() is None and not is_stopped():
            for child in [child for child in running if child.poll()]:
                running.remove(child)
                warn(f"the process of {children[child].name} ended with code {child.returncode}")
            time.sleep(_POLL)
    finally:
        _end(list(children))
    return leader.returncode


def _end(children: Sequence[subprocess.Popen[bytes]]) -> None:
    for child in children:
        child.terminate()
    deadline = time.monotonic() + _PATIENCE
    for child in children:
        try:
            child.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            child.kill()
    for child in children:
        child.wait(_PATIENCE)
