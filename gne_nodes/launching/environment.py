"""What a ROS process needs around it before it starts. This imports no ROS."""

from __future__ import annotations

import importlib.util
import os
import socket
from collections.abc import Mapping
from contextlib import suppress

from gne_nodes.errors import InputError
from gne_nodes.launching import fastdds

DISCOVERY = ("localhost", "subnet")
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_MOST_RUNS = 100
_claims: list[socket.socket] = []


def require_ros() -> None:
    for package in ("rclpy", "std_msgs", "diagnostic_msgs"):
        if importlib.util.find_spec(package) is None:
            raise InputError(
                f"this command needs ROS 2, and {package} is missing: source a ROS 2 installation, "
                "or in a checkout run pip install '.[ros]' (x86-64, Python 3.10 to 3.13). "
                "'gne simulate' needs neither"
            )
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not (domain.isascii() and domain.isdigit() and int(domain) <= 232):
        raise InputError(f"ROS_DOMAIN_ID is {domain!r}, but must be a whole number from 0 to 232")


def variables(
    discovery: str | None, given: Mapping[str, str], *, one_machine: bool = False
) -> dict[str, str]:
    """Discovery on loopback and our DDS profile, unless the user has chosen otherwise."""
    chosen = given.get(_RANGE, "")
    # Sourcing ROS 2 sets SUBNET by itself, which is no choice of the user's.
    if one_machine and chosen == "SUBNET" and "ROS_DISTRO" in given:
        chosen = ""
    chosen = (discovery or chosen or "localhost").upper()
    settings = {_RANGE: chosen, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    if given.get("ROS_DISTRO") == "humble":
        settings["ROS_LOCALHOST_ONLY"] = str(int(chosen == "LOCALHOST"))
    return settings | fastdds.profile(given)


def free_namespace(wanted: str) -> str:
    """This namespace, or with `_2` and so on while another launch on this machine holds it."""
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    for number in range(1, _MOST_RUNS):
        name = wanted if number == 1 else f"{wanted}_{number}"
        # An abstract socket is a lock that vanishes with its process, however that ends.
        claim = socket.socket(socket.AF_UNIX)
        with suppress(OSError):
            claim.bind(f"\0gne_nodes {domain} {name}")
            _claims.append(claim)
            return name
        claim.close()
    return wanted
