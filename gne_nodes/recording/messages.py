"""The standard messages in a bag, with no ROS and no library that Ubuntu does not package."""

from __future__ import annotations

import struct

from gne_nodes.protocol.messages import cdr
from gne_nodes.recording import topics
from gne_nodes.recording.frames import Row

_FIELDS = {
    "std_msgs/String": ["string data"],
    "std_msgs/Float64MultiArray": ["std_msgs/MultiArrayLayout layout", "float64[] data"],
    "std_msgs/MultiArrayLayout": ["std_msgs/MultiArrayDimension[] dim", "uint32 data_offset"],
    "std_msgs/MultiArrayDimension": ["string label", "uint32 size", "uint32 stride"],
    "std_msgs/Header": ["builtin_interfaces/Time stamp", "string frame_id"],
    "builtin_interfaces/Time": ["int32 sec", "uint32 nanosec"],
    "nav_msgs/Path": ["std_msgs/Header header", "geometry_msgs/PoseStamped[] poses"],
    "geometry_msgs/PoseStamped": ["std_msgs/Header header", "geometry_msgs/Pose pose"],
    "geometry_msgs/Pose": ["geometry_msgs/Point position", "geometry_msgs/Quaternion orientation"],
    "geometry_msgs/Point": [f"float64 {axis}" for axis in "xyz"],
    "geometry_msgs/Quaternion": [f"float64 {axis}" for axis in "xyzw"],
}
TYPE_HASHES = {
    topics.ARRAY_TYPE: "RIHS01_1025ddc6b9552d191f89ef1a8d2f60f3d373e28b283d8891ddcc974e8c55397f",
    topics.TEXT_TYPE: "RIHS01_df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18",
    topics.PLAN.type: "RIHS01_1957a5bb3cee5da65c4e52e52b65a93df227efce4c20f8458b36e73066ca334b",
    topics.POSE.type: "RIHS01_10f3786d7d40fd2b54367835614bff85d4ad3b5dab62bf8bca0cc232d73b4cd8",
}


def definition(kind: str) -> str:
    """In the `ros2msg` form: the type's fields, and then those of each type that it uses."""
    top = kind.replace("/msg/", "/")

    def with_used(name: str) -> list[str]:
        kinds = [field.split()[0].removesuffix("[]") for field in _FIELDS[name]]
        return [name, *(each for used in kinds if used in _FIELDS for each in with_used(used))]

    def text(name: str) -> str:
        heading = [] if name == top else ["=" * 80, f"MSG: {name}"]
        return "".join(f"{line}\n" for line in (*heading, *_FIELDS[name]))

    return "".join(map(text, dict.fromkeys(with_used(top))))


def row_bytes(row: Row) -> bytes:
    """A point of the curve, as a `Float64MultiArray`."""
    return cdr.pack_parts(row._asdict())


def text_bytes(text: str) -> bytes:
    """Text, as a `std_msgs/String`."""
    data = text.encode(errors="replace") + b"\0"
    return cdr.LITTLE_ENDIAN + struct.pack("<I", len(data)) + data + bytes(-len(data) % 4)


def text_of(raw: bytes) -> str:
    """The text of a `std_msgs/String`."""
    return raw[8 : 7 + int.from_bytes(raw[4:8], "little")].decode(errors="replace")


def place_of(raw: bytes) -> tuple[float, float, float] | None:
    """A pose's x, y and time."""
    try:
        seconds, nanoseconds, length = struct.unpack_from("<iII", raw, 4)
        x, y = struct.unpack_from("<2d", raw, 16 + length + -(12 + length) % 8)
    except struct.error:
        return None
    return x, y, seconds + nanoseconds / 1e9
