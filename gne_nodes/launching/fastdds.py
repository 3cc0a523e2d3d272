"""Chooses our Fast DDS profile, and adds its settings to any profile of the user's.

A reliable writer offers a lost message again only at its next heartbeat, by default after 3 s. The
profile makes it 100 ms. Fast DDS 3 renamed the setting and the variable, and rejects the old ones.

Our processes listen on UDP alone. Over shared memory, a listener that freezes fails its port's
health check, which blocks each writer for two seconds.

From Fast DDS 2.14.6 and 3.2.4, a history keeps 400 samples at most unless its resource limits say
more. `--record all` needs 4,000.

Without multicast, Fast DDS calls only the first four participants of a static peer, and the first
32 on loopback. Any later ones never meet unless their ports are listed.
"""

from __future__ import annotations

import atexit
import importlib.util
import tempfile
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from gne_nodes.errors import notify
from gne_nodes.launching.discovery import PLAIN_PARTICIPANTS, Discovery

_BY_LIBRARY = {
    "libfastdds.so": ("FASTDDS_DEFAULT_PROFILES_FILE", Path(__file__).with_name("fastdds_3.xml")),
    "libfastrtps.so": ("FASTRTPS_DEFAULT_PROFILES_FILE", Path(__file__).with_name("fastdds_2.xml")),
}


_OLD_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE"
_OLD_NAMES = {"data_writer": "publisher", "data_reader": "subscriber"}
_TRANSPORTS = ("useBuiltinTransports", "builtinTransports", "userTransports")


def variables(chosen: Discovery, given: Mapping[str, str]) -> dict[str, str]:
    """The variable that selects the profile. None where there is no Fast DDS."""
    if (found := _variable_and_profile(given)) is None:
        return {}
    variable, ours = found
    theirs = given.get(variable) or given.get(_OLD_VARIABLE) or str(ours)
    locators = [] if chosen.server else _locators(chosen, given)
    if theirs == str(ours) and not locators:
        return {variable: theirs}
    profiles = _with_peers(_parsed(ours), locators)
    if theirs != str(ours):
        try:
            profiles = _merged(_parsed(Path(theirs)), profiles)
        except (OSError, ElementTree.ParseError) as error:
            notify(
                f"the Fast DDS profile {theirs} could not be read ({error}), so this process runs "
                f"without our settings: mend it, or add the lines of {ours} to it"
            )
            return {}
    # Fast DDS 3 would load the user's file a second time, by its old variable.
    unset = {_OLD_VARIABLE: ""} if given.get(_OLD_VARIABLE) else {}
    return unset | {variable: _temporary_file(profiles)}


def _variable_and_profile(given: Mapping[str, str]) -> tuple[str, Path] | None:
    rclpy = importlib.util.find_spec("rclpy")
    folders = list(Path(rclpy.origin).parents) if rclpy and rclpy.origin else []
    folders += [Path(folder) for folder in given.get("LD_LIBRARY_PATH", "").split(":") if folder]
    for folder in folders:
        for library, found in _BY_LIBRARY.items():
            if (folder / library).exists():
                return found
    return None


def _parsed(path: Path) -> Element:
    """With no namespaces, which differ between releases and which Fast DDS ignores."""
    root = ElementTree.parse(path).getroot()
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _merged(theirs: Element, ours: Element) -> Element:
    """The user's file, with each of our settings that its default profiles leave out."""
    profiles = next(theirs.iter("profiles"), None)
    if profiles is None:
        profiles = ElementTree.SubElement(theirs, "profiles")
    for profile in ours:
        tags = (profile.tag, _OLD_NAMES.get(profile.tag))
        defaults = [p for p in profiles if p.tag in tags and p.get("is_default_profile") == "true"]
        if not defaults:
            profiles.append(profile)
            continue
        # Our locator needs UDP, which transports of the user's own may lack.
        if any(defaults[-1].find(f"rtps/{tag}") is not None for tag in _TRANSPORTS):
            for rtps in profile.iterfind("rtps"):
                rtps[:] = [each for each in rtps if each.tag != "defaultUnicastLocatorList"]
        _add_missing(defaults[-1], profile)
    return theirs


def _add_missing(theirs: Element, ours: Element) -> None:
    for setting in ours:
        if (same := theirs.find(setting.tag)) is None:
            theirs.append(setting)
        elif setting.tag in ("rtps", "builtin", "times", "topic"):
            _add_missing(same, setting)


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


def _with_peers(profiles: Element, locators: list[tuple[str, int]]) -> Element:
    if locators:
        listed = "".join(
            f"<locator><udpv4><address>{address}</address><port>{port}</port></udpv4></locator>"
            for address, port in locators
        )
        next(profiles.iter("rtps")).append(
            ElementTree.fromstring(
                "<builtin><mutation_tries>119</mutation_tries>"
                f"<initialPeersList>{listed}</initialPeersList></builtin>"
            )
        )
    return profiles


def _temporary_file(profiles: Element) -> str:
    descriptor, name = tempfile.mkstemp(".xml", "gne_nodes_")
    atexit.register(Path(name).unlink, missing_ok=True)
    with open(descriptor, "wb") as stream:
        ElementTree.ElementTree(profiles).write(stream, "utf-8")
    return name
