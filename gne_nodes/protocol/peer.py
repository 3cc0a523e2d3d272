"""What an agent knows of one neighbour."""

from __future__ import annotations

from gne_nodes.names import wire_id
from gne_nodes.protocol import wire
from gne_nodes.protocol.cdr import MalformedError
from gne_nodes.protocol.stance import Ending, Stance, decode_control

_MOST_TOKENS = 8
_MOST_RELAPSES = 100


class Peer:
    def __init__(self, name: str, weight: float, now: float) -> None:
        self.name, self.weight, self.id = name, weight, wire_id(name)
        self.token = 0.0
        self.heard_at = now
        self.stance: Stance | None = None
        self.ending: Ending | None = None
        self.complaint = ""
        self._control: bytes | None = None
        self._serials: dict[float, float] = {}
        self._relapses = 0

    @property
    def is_doubled(self) -> bool:
        """Late messages of a dead process die out. Those of a second live one do not."""
        return self._relapses > _MOST_RELAPSES

    def read(self, raw: bytes, run: int) -> wire.Message | None:
        """The message, or None if it is old. Raises `MalformedError` for one that is not ours."""
        try:
            message = wire.decode(raw)
        except wire.VersionError as error:
            self.complaint = f"{self.name} speaks {error}: run one release on every robot"
            raise
        if message.run != run:
            self.complaint = (
                f"{self.name} runs a file from a different split: give every robot its file from "
                "one 'gne split'"
            )
        if message.run != run or message.sender != self.id or not message.token:
            raise MalformedError("another run or sender")
        return message if message.serial > self._serials.get(message.token, -1) else None

    def accept(self, message: wire.Message, width: int, now: float) -> bool:
        """Remember the message, and say whether its vote or ending is news."""
        is_news = message.control != self._control
        if is_news:
            self.stance, self.ending = decode_control(message.control, width)
            self._control = message.control
        if message.token != self.token:
            self._relapses = self._relapses + 1 if message.token in self._serials else 0
            self.token = message.token
            if len(self._serials) > _MOST_TOKENS:
                del self._serials[next(iter(self._serials))]
        self._serials[message.token] = message.serial
        self.heard_at, self.complaint = now, ""
        return is_news

    def silence_note(self, witness: str, seconds: float) -> str:
        if self.complaint:
            return self.complaint
        what = (
            f"has been silent for {seconds:g} s"
            if self.token
            else f"did not appear in {seconds:g} s"
        )
        return (
            f"{self.name} {what}, says its neighbour {witness}: check that it runs and can be "
            "reached, or raise the timeout"
        )
