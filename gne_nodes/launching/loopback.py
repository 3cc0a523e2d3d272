"""Lets more processes find each other on loopback than ROS 2 allows for.

With discovery on localhost, Fast DDS calls only the ports of the first 32 participants, so two
later ones never meet. A profile that lists more ports mends that, until the domain's ports run out.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from gne_nodes.errors import InputError
from gne_nodes.launching import fastdds

PLAIN_LIMIT = 24  # leaves room for the monitor, the robots and a few tools
LIMIT = 100
_PORTS = 119
_BYTES_PER_PROCESS = 60 * 2**20


def check(processes: int) -> None:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    most, cause = min(
        (LIMIT, "DDS discovery has ports"),
        (memory // _BYTES_PER_PROCESS, "this machine has memory"),
    )
    if processes > most:
        raise InputError(
            f"{cause} for {most} agent processes, not {processes}: leave out --processes to pack "
            "the nodes into a process per core, or use 'gne split' and more machines"
        )


def widen(processes: int, folder: Path, variables: Mapping[str, str]) -> dict[str, str]:
    """Copy our profile with more ports, if those are needed, and give the variable for it."""
    variable = next((name for name in fastdds.VARIABLES if name in variables), None)
    if processes <= PLAIN_LIMIT or variable is None or "LOCALHOST" not in variables.values():
        return {}
    first = 7410 + 250 * int(os.environ.get("ROS_DOMAIN_ID") or 0)
    peers = "\n".join(
        "<locator><udpv4><address>127.0.0.1</address>"
        f"<port>{first + 2 * index}</port></udpv4></locator>"
        for index in range(32, min(processes + 12, _PORTS))
    )
    ending = (
        f"<builtin><mutation_tries>{_PORTS}</mutation_tries>\n"
        f"<initialPeersList>\n{peers}\n</initialPeersList></builtin></rtps>"
    )
    path = (folder / "loopback.xml").absolute()
    path.write_text(Path(variables[variable]).read_text().replace("</rtps>", ending))
    return {variable: str(path)}
