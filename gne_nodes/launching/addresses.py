"""Notices when this host gains a network address, which a running DDS would never use."""

from __future__ import annotations

import fcntl
import os
import socket
import struct
import sys
from contextlib import suppress
from typing import NoReturn

from gne_nodes.launching import output

_SIOCGIFFLAGS, _SIOCGIFADDR = 0x8913, 0x8915
_IFF_RUNNING = 0x40
_EVERY = 2.0


def _addresses() -> set[bytes]:
    """Each running interface's first IPv4 address."""
    found = set()
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for index, name in socket.if_nameindex():
            request = struct.pack("16s24x", name.encode())
            with suppress(OSError):
                (flags,) = struct.unpack_from("H", fcntl.ioctl(probe, _SIOCGIFFLAGS, request), 16)
                if flags & _IFF_RUNNING:
                    address = fcntl.ioctl(probe, _SIOCGIFADDR, request)[20:24]
                    found.add(address + index.to_bytes(4, "big"))
    return found


class AddressWatch:
    """Make it before the ROS context, and call it with the time."""

    def __init__(self) -> None:
        self._in_use, self._looked_at = _addresses(), 0.0

    def __call__(self, now: float) -> bool:
        if now - self._looked_at < _EVERY:
            return False
        self._looked_at, present = now, _addresses()
        # An address that goes and comes back still works.
        if present <= self._in_use:
            return False
        self._in_use = present
        return True


def start_again() -> NoReturn:
    """As the same process, for whoever started it. Fast DDS reads the addresses once in a
    program's life, so a new context would not do."""
    output.give_back()
    for name in os.listdir("/proc/self/fd"):
        with suppress(OSError):
            os.set_inheritable(int(name), int(name) <= 2)
    os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
