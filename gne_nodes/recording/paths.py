"""`nav_msgs/Path` as bytes, and where a robot is that follows its latest plans."""

from __future__ import annotations

import struct

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.protocol.messages import cdr


def path_bytes(times: Array, points: Array, frame: str, now: float) -> bytes:
    """A pose for each point, with its time and with no turn."""
    text = frame.encode(errors="replace").replace(b"\0", b"") + b"\0"

    def header(seconds: float) -> bytes:
        return struct.pack("<iII", *divmod(round(seconds * 1e6) * 1000, 10**9), len(text)) + text

    body = bytearray(header(now))
    body += bytes(-len(body) % 4) + struct.pack("<I", len(points))
    for seconds, point in zip(times.tolist(), points.tolist(), strict=True):
        body += header(seconds)
        body += bytes(-len(body) % 8) + struct.pack("<7d", *[*point, 0.0][:3], 0, 0, 0, 1)
    return cdr.LITTLE_ENDIAN + bytes(body)


def read_path(raw: bytes) -> Array:
    """A row for each pose: its time, x, y and z. Raises `MalformedError`."""
    body, rows = raw[4:], []
    try:
        at = 12 + struct.unpack_from("<I", body, 8)[0]
        (count,), at = struct.unpack_from("<I", body, at + -at % 4), at + -at % 4 + 4
        for _ in range(count):
            seconds, nanoseconds, length = struct.unpack_from("<iII", body, at)
            at += 12 + length
            rows.append(
                [seconds + nanoseconds / 1e9, *struct.unpack_from("<3d", body, at + -at % 8)]
            )
            at += -at % 8 + 56
    except struct.error:
        raise cdr.MalformedError("not a Path") from None
    if not rows or not np.isfinite(rows).all():
        raise cdr.MalformedError("a Path with no poses, or with one that is not finite")
    return np.array(rows)


class Course:
    """Each plan replaces the last from the time of its first pose."""

    def __init__(self) -> None:
        self.rows: list[list[float]] = []

    def follow(self, plan: Array) -> None:
        """Take a plan from `read_path`."""
        begins_at = plan[0, 0]
        before = [begins_at, *self.at(begins_at)] if self.rows else None
        while self.rows and self.rows[-1][0] >= begins_at:
            self.rows.pop()
        # A stop is not on the last plan, which holds until then.
        if before is not None and not np.allclose(before, plan[0], rtol=0, atol=1e-9):
            self.rows.append(before)
        self.rows += plan.tolist()

    def forget(self, before: float) -> None:
        """Keep only what is needed from this time on."""
        while len(self.rows) > 1 and self.rows[1][0] <= before:
            del self.rows[0]

    def at(self, time: float) -> list[float]:
        """x, y and z. Before its first plan, the robot stands where that begins."""
        # The end is searched first, since a long recording asks only there.
        later = next(
            (k + 1 for k in range(len(self.rows) - 1, -1, -1) if self.rows[k][0] <= time), 0
        )
        near = np.array(self.rows[max(later - 1, 0) : later + 1])
        return [float(np.interp(time, near[:, 0], column)) for column in near.T[1:]]

    def over(self, times: Array) -> Array:
        """The same for many times."""
        rows = np.array(self.rows)
        return np.column_stack([np.interp(times, rows[:, 0], column) for column in rows.T[1:]])
