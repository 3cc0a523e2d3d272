"""Users' names as ROS names, file names and numbers on the wire."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from functools import lru_cache

from gne_nodes.errors import InputError

DEFAULT_NAMESPACE = "/gne"
RESERVED = ("monitor", "robots", "replay")
_LONGEST = 80


@lru_cache(maxsize=4096)
def ros_name(name: str) -> str:
    """The name as a node, a topic and a file: `Robot 1` is `Robot_1`, `12` is `agent_12`."""
    pieces = []
    for letter in unicodedata.normalize("NFKD", name):
        if letter.isascii():
            pieces.append(letter)
        elif letter.isalnum():
            pieces.append(f"u{ord(letter):x}")
        elif not unicodedata.combining(letter):
            pieces.append("_")
    plain = re.sub("[^A-Za-z0-9]+", "_", "".join(pieces)).strip("_")
    if not plain or len(plain) > _LONGEST:
        plain = f"{plain[: _LONGEST - 20].rstrip('_')}_{_digest(name):x}".lstrip("_")
    return plain if plain[0].isalpha() else f"agent_{plain}"


@lru_cache(maxsize=4096)
def wire_id(name: str) -> int:
    """A number for an agent that does not depend on who else is in the fleet."""
    return _digest(ros_name(name))


def _digest(text: str) -> int:
    # 48 bits are exact in a float64.
    return int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:6], "big")


def checked_namespace(namespace: str) -> str:
    """An absolute ROS namespace with no trailing slash; the root is the empty string."""
    tokens = namespace.strip("/").split("/") if namespace.strip("/") else []
    if len(namespace) > 100 or not all(re.fullmatch(r"[A-Za-z_]\w*", t, re.ASCII) for t in tokens):
        raise InputError(
            f"namespace {namespace!r} is not a ROS name: use up to 100 letters, digits and "
            "underscores, with no digit first, such as /gne or /lab/fleet_2"
        )
    return "".join(f"/{token}" for token in tokens)
