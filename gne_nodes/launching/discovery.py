"""How far a process is to look for others, whatever the release of ROS and its middleware."""

from __future__ import annotations

import os
import socket
from collections.abc import Mapping
from dataclasses import dataclass

from gne_nodes.errors import InputError

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
SERVER = "ROS_DISCOVERY_SERVER"
PROCESSES = "GNE_PROCESSES"
PLAIN_PARTICIPANTS = 32  # as many as ROS calls on one host
PLAIN_LIMIT = 24  # agent processes, which leaves room for the monitor, the robots and a few tools
_LIMIT = 100
_MOST_PARTICIPANTS = 119  # then a domain's ports run out
_BYTES_PER_PROCESS = 60 * 2**20


@dataclass(frozen=True)
class Discovery:
    """What the options and the environment ask for."""

    range: str
    peers: tuple[str, ...]
    participants: int
    """How many to allow for on each host."""
    is_humble: bool
    server: str = ""
    """A Fast DDS discovery server, which takes the place of the range."""

    @property
    def is_local(self) -> bool:
        """Whether discovery stays on this machine, but for any static peers."""
        return self.range == "LOCALHOST"

    @classmethod
    def chosen(
        cls, option: str | None, given: Mapping[str, str], *, one_machine: bool = False
    ) -> Discovery:
        """From `--discovery` and the environment. A launch is for `one_machine`."""
        is_humble, wanted = given.get("ROS_DISTRO") == "humble", given.get(RANGE, "")
        if is_humble and not wanted:
            wanted = "LOCALHOST" if given.get("ROS_LOCALHOST_ONLY") == "1" else "SUBNET"
        # Sourcing ROS 2 gives SUBNET by itself, which is no choice of the user's.
        if one_machine and wanted == "SUBNET" and "ROS_DISTRO" in given:
            wanted = ""
        processes = int(count) if (count := given.get(PROCESSES, "")).isdecimal() else 0
        spare = PLAIN_PARTICIPANTS - PLAIN_LIMIT
        participants = min(max(processes + spare, PLAIN_PARTICIPANTS), _MOST_PARTICIPANTS)
        if is_confined(given):
            return cls("LOCALHOST", (), participants, is_humble, given.get(SERVER, ""))
        peers = [peer.strip() for peer in given.get("ROS_STATIC_PEERS", "").split(";")]
        addresses = tuple(_address(peer) for peer in peers if peer)
        chosen = (option or wanted or "localhost").upper()
        return cls(chosen, addresses, participants, is_humble, given.get(SERVER, ""))


def is_confined(given: Mapping[str, str]) -> bool:
    """After Humble, `ROS_LOCALHOST_ONLY` goes ahead of the range and of static peers."""
    return given.get("ROS_LOCALHOST_ONLY") == "1" and given.get("ROS_DISTRO") != "humble"


def _address(peer: str) -> str:
    try:
        return socket.gethostbyname(peer)
    except (OSError, UnicodeError):
        raise InputError(
            f"ROS_STATIC_PEERS has {peer!r}, which is no IPv4 address or known host: separate "
            "them with semicolons"
        ) from None


def check_process_count(processes: int) -> None:
    """Refuse more agent processes than this machine has ports or memory for."""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    most, cause = min(
        (_LIMIT, "DDS discovery has ports"),
        (memory // _BYTES_PER_PROCESS, "this machine has memory"),
    )
    if processes > most:
        raise InputError(
            f"{cause} for {most} agent processes, not {processes}: leave out --processes to pack "
            "the nodes into a process per core, or use 'gne split' and more machines"
        )
