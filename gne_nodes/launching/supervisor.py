"""Runs a launch plan without `ros2 launch`."""

from __future__ import annotations

import math
import os
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence

from gne_nodes.errors import InputError
from gne_nodes.launching import output
from gne_nodes.launching.plan import Process

_STANDARD_ERROR = _BAD_INPUT = 2
_LAST_WORDS = 10.0
_POLL = 0.03
_PATIENCE = 2.3


def supervise(
    processes: Sequence[Process],
    environment: Mapping[str, str],
    timeout: float,
    is_stopped: Callable[[], bool],
    warn: Callable[[str], None],
) -> int:
    """Wait for the process that ends the launch, end the others, and give its exit code.

    It has a little over `timeout` seconds once it is the last one left. Each child also watches
    this process, in case it is killed.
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
                stdout=output.descriptor() if process.ends_launch else _STANDARD_ERROR,
                start_new_session=True,
            )
            children[child] = process
        leader = next(child for child, process in children.items() if process.ends_launch)
        running, deadline = set(children) - {leader}, math.inf
        while leader.poll() is None and not is_stopped() and time.monotonic() < deadline:
            for child in [child for child in running if child.poll() is not None]:
                running.remove(child)
                deadline = math.inf if running else time.monotonic() + timeout + _LAST_WORDS
                if child.returncode == _BAD_INPUT:
                    raise InputError(
                        f"the process of {children[child].name} could not start: see above"
                    )
                if child.returncode:
                    warn(
                        f"the process of {children[child].name} ended with code {child.returncode}"
                    )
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
