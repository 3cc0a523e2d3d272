"""Shuts ROS down after a command's result is out, within a time limit.

If a peer leaves at the same instant, Fast DDS 3.2 can spin for ever in its shutdown while rclpy
holds the interpreter's lock. No Python thread or signal handler runs then, so a C timer does.
"""

from __future__ import annotations

import ctypes
import sys
import time
from collections.abc import Callable
from contextlib import suppress

_PATIENCE = 2
_SIGEV_THREAD = 2
_pending: list[Callable[[], None]] = []


class _Event(ctypes.Structure):
    """`struct sigevent`."""

    _fields_ = (
        ("argument", ctypes.c_long),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_char * 64),
    )


def on_leaving(close: Callable[[], None]) -> None:
    """Have `leave` call this."""
    _pending.append(close)


def leave(code: int) -> int:
    """Close all that is pending. If that hangs, the process ends with this exit code."""
    if not _pending:
        return code
    with suppress(OSError):
        sys.stdout.flush()
    libc, timer = ctypes.CDLL(None), ctypes.c_void_p()
    event = _Event(code, 0, _SIGEV_THREAD, ctypes.cast(libc._exit, ctypes.c_void_p))
    is_armed = not libc.timer_create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer))
    if is_armed:
        libc.timer_settime(timer, 0, (ctypes.c_long * 4)(0, 0, _PATIENCE, 0), None)
    while _pending:
        _pending.pop()()
    if is_armed:
        libc.timer_delete(timer)
    return code
