"""Chooses our Fast DDS profile. It changes two defaults, and may list more ports to call.

A reliable writer offers a lost message again only at its next heartbeat, by default after 3 s. The
profile makes it 100 ms. Fast DDS 3 renamed the setting and the variable, and rejects the old ones.

Our processes listen on UDP alone. Over shared memory, a listener that freezes fails its port's
health check, which blocks each writer for two seconds.

Without multicast, Fast DDS calls only the first four participants of a static peer, and the first
32 on loopback. Any later ones never meet unless their ports are listed.
"""

from __future__ import annotations

import atexit
import importlib.util
import tempfile
from collections.abc import Mapping
from pathlib import Path

from gne_nodes.launching.discovery import PLAIN_PARTICIPANTS, Discovery

_BY_LIBRARY = {
    "libfastdds.so": ("FASTDDS_DEFAULT_PROFILES_FILE", Path(__file__).with_name("fastdds_3.xml")),
    "libfastrtps.so": ("FASTRTPS_DEFAULT_PROFILES_FILE", Path(__file__).with_name("fastdds_2.xml")),
}


def variables(chosen: Discovery, given: Mapping[str, str]) -> dict[str, str]:
    """The variable that selects it; none where the user has a profile, or there is no Fast DDS."""
    if any(given.get(name, "") not in ("", str(ours)) for name, ours in _BY_LIBRARY.values()):
        return {}
    rclpy = importlib.util.find_spec("rclpy")
    folders = list(Path(rclpy.origin).parents) if rclpy and rclpy.origin else []
    folders += [Path(folder) for folder in given.get("LD_LIBRARY_PATH", "").split(":") if folder]
    for folder in folders:
        for library, (variable, path) in _BY_LIBRARY.items():
            if (folder / library).exists():
                return {variable: _with_peers(path, _locators(chosen, given))}
    return {}


def _locators(chosen: Discovery, given: Mapping[str, str]) -> list[tuple[str, int]]:
    base = 7400 + 250 * int(given.get("ROS_DOMAIN_ID") or 0)
    hosts = dict.fromkeys(chosen.peers, 0)
    if chosen.is_local and chosen.participants > PLAIN_PARTICIPANTS:
        hosts["127.0.0.1"] = PLAIN_PARTICIPANTS
    found = []
    if hosts and chosen.is_humble:
        # Once there is a list, Humble calls nobody else, not even on loopback.
        hosts["127.0.0.1"] = 0
        found = [] if chosen.is_local else [("239.255.0.1", base)]
    for host, first in hosts.items():
        found += [(host, base + 10 + 2 * index) for index in range(first, chosen.participants)]
    return found


def _with_peers(profile: Path, locators: list[tuple[str, int]]) -> str:
    if not locators:
        return str(profile)
    listed = "\n".join(
        f"<locator><udpv4><address>{address}</address><port>{port}</port></udpv4></locator>"
        for address, port in locators
    )
    ending = (
        "<builtin><mutation_tries>119</mutation_tries>\n"
        f"<initialPeersList>\n{listed}\n</initialPeersList></builtin></rtps>"
    )
    descriptor, name = tempfile.mkstemp(".xml", "gne_nodes_")
    atexit.register(Path(name).unlink, missing_ok=True)
    with open(descriptor, "w", encoding="utf-8") as stream:
        stream.write(profile.read_text().replace("</rtps>", ending))
    return name
