"""What a ROS process needs around it before it starts. This imports no ROS."""

from __future__ import annotations

import importlib.util
import os
import socket
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from gne_nodes.errors import InputError
from gne_nodes.launching import cyclone, fastdds
from gne_nodes.launching.discovery import PROCESSES, RANGE, SERVER, Discovery, is_confined

DISCOVERY = ("localhost", "subnet")
_MOST_RUNS = 100
_claims: list[socket.socket] = []


def require_ros() -> None:
    """Raise an `InputError` that says why, if ROS 2 could not start here."""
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
    _check_log_folder(os.environ)


def _check_log_folder(given: Mapping[str, str]) -> None:
    """ROS does not start without one."""
    folder = given.get("ROS_LOG_DIR") or f"{given.get('ROS_HOME') or '~/.ros'}/log"
    cause = "HOME is not set"
    if given.get("HOME") or not folder.startswith("~"):
        folder = os.path.expanduser(folder)
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
            cause = "" if os.access(folder, os.W_OK) else "it is read-only"
        except OSError as error:
            cause = error.strerror or "it cannot be made"
    if cause:
        raise InputError(
            f"ROS 2 cannot write its log to {folder} ({cause}): set HOME, or ROS_LOG_DIR, to a "
            "folder that this user can write to"
        )


def for_launch(option: str | None, given: Mapping[str, str], processes: int) -> dict[str, str]:
    """What a launch hands to its processes, each of which then calls `variables`."""
    chosen = Discovery.chosen(option, given, one_machine=True)
    return {RANGE: chosen.range, PROCESSES: str(processes), **_ONE_THREAD}


_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def variables(option: str | None, given: Mapping[str, str]) -> dict[str, str]:
    """Discovery as chosen, and our DDS settings beside any of the user's."""
    chosen = Discovery.chosen(option, given)
    settings = {RANGE: chosen.range, **_ONE_THREAD}
    if chosen.is_humble:
        settings["ROS_LOCALHOST_ONLY"] = str(int(chosen.is_local and not chosen.peers))
    if uses_cyclone(given):
        return settings | cyclone.variables(chosen, given)
    return settings | fastdds.variables(chosen, given)


def uses_cyclone(given: Mapping[str, str]) -> bool:
    """Whether the environment selects Cyclone DDS."""
    return "cyclonedds" in given.get("RMW_IMPLEMENTATION", "")


def for_an_operator(given: Mapping[str, str]) -> dict[str, str]:
    """A discovery server shows the whole graph, in which we look for agents, only if asked."""
    return {"ROS_SUPER_CLIENT": "TRUE"} if given.get(SERVER) else {}


def discovery_notice(given: Mapping[str, str], option: str | None = None) -> str:
    """Why `--discovery` does not have its usual effect, or nothing."""
    if option == "subnet" and is_confined(given):
        return (
            "notice: ROS_LOCALHOST_ONLY=1 keeps this process on its own machine, in spite of "
            "--discovery subnet: unset it to reach other robots"
        )
    if given.get(SERVER) and not uses_cyclone(given):
        return (
            f"notice: nodes meet through the discovery server {given[SERVER]}, whatever "
            f"--discovery says. It must be running, and every robot needs the same {SERVER}"
        )
    name = given.get("RMW_IMPLEMENTATION", "")
    if not name or "fastrtps" in name or uses_cyclone(given):
        return ""
    return (
        f"notice: {name} may ignore --discovery, as Zenoh does: its own configuration decides who "
        "can reach this fleet"
    )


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
