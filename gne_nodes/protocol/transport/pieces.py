"""A document of any size, sent once in acknowledged pieces."""

from __future__ import annotations

import math
import zlib
from collections.abc import Collection

from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.packets import PIECE_BYTES, Ack, Piece, Slot

WINDOW = 48  # pieces under way, which a socket's default buffer holds
_LARGEST = 2**28
_PLAIN, _DEFLATED = b"p", b"z"


class Outbox:
    """One revision of one slot, and who has what of it."""

    def __init__(
        self, slot: Slot, revision: int, to: int, document: bytes, deflates: bool = False
    ) -> None:
        self.revision, self.to = revision, to
        data = _PLAIN + document
        if deflates and slot is not Slot.ROUND:
            data = min(data, _DEFLATED + zlib.compress(document, 1), key=len)
        starts = range(0, len(data), PIECE_BYTES)
        self.pieces = [
            Piece(slot, revision, to, len(starts), place, data[start : start + PIECE_BYTES])
            for place, start in enumerate(starts)
        ]
        self.sent_at = [-math.inf] * len(starts)
        self.first_sent_at = math.inf
        self._acks: dict[int, Ack] = {}
        self.urgent_for: Collection[int] | None = (to,) if to else None
        """The tokens of those who need it at once, or None for all."""

    def is_urgent_for(self, token: int) -> bool:
        """Other neighbours get it with the next greetings."""
        return self.urgent_for is None or token in self.urgent_for

    def acknowledge(self, token: int, ack: Ack) -> bool:
        """Whether it is the first word of this revision from that neighbour."""
        known = self._acks.get(token)
        if ack.revision != self.revision or ack.prefix < 0:
            return False
        if known is None or ack.prefix >= known.prefix:
            self._acks[token] = ack
        return known is None

    def lacking(self, token: int) -> list[int]:
        """The pieces to send that neighbour next."""
        ack = self._acks.get(token)
        if ack is None:
            return list(range(min(WINDOW, len(self.pieces))))
        places = range(ack.prefix, min(ack.prefix + WINDOW, len(self.pieces)))
        return [place for place in places if not ack.beyond >> (place - ack.prefix) & 1]


class Inbox:
    """Puts together the latest revision of one neighbour's slot."""

    def __init__(self) -> None:
        self._revision = self._total = self._prefix = 0
        self._pieces: dict[int, bytes] = {}
        self.unacknowledged = 0

    def add(self, piece: Piece) -> bytes | None:
        """The document, when this piece completes it."""
        if piece.revision > self._revision:
            self._revision, self._total, self._prefix = piece.revision, piece.total, 0
            self._pieces = {}
        self.unacknowledged += piece.revision == self._revision
        if piece.revision < self._revision or not self._prefix <= piece.place < self._total:
            return None
        if piece.place < self._prefix + WINDOW * 8 and self._total * PIECE_BYTES < _LARGEST:
            self._pieces[piece.place] = piece.data
        while self._prefix in self._pieces:
            self._prefix += 1
        if self._prefix < self._total:
            return None
        data, self._pieces = b"".join(self._pieces[k] for k in range(self._total)), {}
        try:
            is_plain = data[:1] == _PLAIN
            return data[1:] if is_plain else zlib.decompressobj().decompress(data[1:], _LARGEST)
        except zlib.error:
            raise MalformedError("a document does not unpack") from None

    def ack(self, token: int, slot: Slot) -> Ack:
        """What has arrived so far, for the sender."""
        self.unacknowledged = 0
        ahead = range(min(WINDOW, self._total - self._prefix))
        beyond = sum(1 << k for k in ahead if self._prefix + k in self._pieces)
        return Ack(token, slot, self._revision, self._prefix, beyond)
