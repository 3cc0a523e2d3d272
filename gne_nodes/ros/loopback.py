"""Lets more processes find each other on loopback than ROS 2 allows for.

With discovery on localhost, Fast DDS calls only the ports of the first 32 participants, so two
later ones never meet. A profile that lists more ports mends that, until the domain's ports run out.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from gne_nodes.errors import InputError

PLAIN_LIMIT = 24  # leaves room for the monitor, the robots and a few tools
LIMIT = 100
_PORTS = 119
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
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
    """Write the profile if it is needed, and give the variables that select it."""
    has_own = any(os.environ.get(name) for name in _PROFILE_VARIABLES)
    if processes <= PLAIN_LIMIT or has_own or "LOCALHOST" not in variables.values():
        return {}
    first = 7410 + 250 * int(os.environ.get("ROS_DOMAIN_ID") or 0)
    peers = "\n".join(
        "<locator><udpv4><address>127.0.0.1</address>"
        f"<port>{first + 2 * index}</port></udpv4></locator>"
        for index in range(32, min(processes + 12, _PORTS))
    )
    path = (folder / "loopback.xml").absolute()
    path.write_text(
        '<profiles xmlns="http://www.eprosima.com">\n'
        '<participant profile_name="gne_nodes" is_default_profile="true"><rtps><builtin>\n'
        f"<mutation_tries>{_PORTS}</mutation_tries><initialPeersList>\n{peers}\n</initialPeersList>\n"
        "</builtin></rtps></participant></profiles>\n"
    )
    # Fast DDS 3, in Kilted, renamed the variable, and warns of the old name unless both are set.
    return dict.fromkeys(_PROFILE_VARIABLES, str(path))
