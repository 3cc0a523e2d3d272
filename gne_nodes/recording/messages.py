"""The standard messages in a bag, other than the agents' own, to bytes and back without ROS."""

from __future__ import annotations

from functools import cache
from typing import Any

from gne_nodes.errors import require
from gne_nodes.protocol import cdr
from gne_nodes.recording import topics
from gne_nodes.recording.frames import Row

_ROW_LAYOUT = tuple((name, 1) for name in Row._fields)


@cache
def typestore() -> Any:
    typesys = require("rosbags.typesys", "a bag")
    return typesys.get_typestore(typesys.Stores.ROS2_JAZZY)


def row_bytes(row: Row) -> bytes:
    return cdr.pack(_ROW_LAYOUT, row)


def text_bytes(text: str) -> bytes:
    kind = topics.FLEET.type
    return bytes(typestore().serialize_cdr(typestore().types[kind](text), kind))


def _decoded(raw: bytes, kind: str) -> Any:
    store = typestore()
    try:
        return store.deserialize_cdr(raw, kind)
    except Exception:  # the library raises whatever its parser meets
        return None


def text_of(raw: bytes) -> str:
    return str(getattr(_decoded(raw, topics.FLEET.type), "data", ""))


def position_of(raw: bytes) -> tuple[float, float] | None:
    message = _decoded(raw, topics.POSE.type)
    return message and (message.pose.position.x, message.pose.position.y)
