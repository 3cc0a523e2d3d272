"""A document of any size, sent once in acknowledged pieces."""

from __future__ import annotations

import math
import zlib
from typing import TYPE_CHECKING

from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.packets import PIECE_BYTES, Ack, Pieces, Slot

if TYPE_CHECKING:
    from gne_nodes.protocol.transport.link import Link

WINDOW = 48  # pieces under way, which a socket's default buffer holds
_LARGEST = 2**28
_PLAIN, _DEFLATED = b"p", b"z"


class Outbox:
    """One revision of one slot, and who has what of it."""

    def __init__(
        self, slot: Slot, revision: int, to: int, document: bytes, deflates: bool = False
    ) -> None:
        self.slot, self.revision, self.to = slot, revision, to
        self._data = _PLAIN + document
        if deflates:
            self._data = min(self._data, _DEFLATED + zlib.compress(document, 1), key=len)
        self.total = -(-len(self._data) // PIECE_BYTES)
        self.waiting: list[Link] = []
        """The neighbours that need it at once, and have not acknowledged all of it."""
        self.is_last_reply = False
        """Nothing follows it soon that could carry its acknowledgement."""
        self.sent_at = [-math.inf] * self.total
        self.first_sent_at, self.resend_at, self.resends = math.inf, math.inf, 0
        self.acks: dict[int, tuple[int, int]] = {}
        """By token: the `prefix` and the `beyond` of the best `Ack`."""

    def acknowledge(self, token: int, prefix: int, beyond: int) -> None:
        """Acknowledgements may come out of order."""
        if token not in self.acks or prefix >= self.acks[token][0]:
            self.acks[token] = prefix, beyond

    def lacking(self, token: int) -> list[int]:
        """The pieces to send that neighbour next."""
        prefix, beyond = self.acks.get(token, (0, 0))
        places = range(prefix, min(prefix + WINDOW, self.total))
        return [place for place in places if not beyond >> (place - prefix) & 1]

    def stretch(self, first: int, count: int) -> Pieces:
        """So many pieces in a row."""
        data = self._data[first * PIECE_BYTES : (first + count) * PIECE_BYTES]
        return Pieces(self.slot, self.revision, self.to, self.total, first, data)

    def stretches(self, places: list[int], longest: int) -> list[Pieces]:
        """These pieces, with up to `longest` that follow each other in each stretch."""
        runs: list[list[int]] = []
        for place in places:
            if runs and sum(runs[-1]) == place and runs[-1][1] < longest:
                runs[-1][1] += 1
            else:
                runs.append([place, 1])
        return [self.stretch(first, count) for first, count in runs]


class Inbox:
    """Puts together the latest revision of one neighbour's slot."""

    def __init__(self) -> None:
        self._revision = self._total = self._prefix = 0
        self._pieces: dict[int, bytes] = {}
        self.whole = 0
        """The latest revision of which all has arrived."""
        self.unacknowledged = 0

    def add(self, pieces: Pieces) -> bytes | None:
        """The document, when these pieces complete it."""
        _, revision, _, total, first, data = pieces
        if revision > self._revision:
            self._revision, self._total, self._prefix, self._pieces = revision, total, 0, {}
        count = -(-len(data) // PIECE_BYTES)
        self.unacknowledged += count * (revision == self._revision)
        if revision < self._revision or revision == self.whole:
            return None
        if count < self._total:
            self._keep(first, count, data)
            if self._prefix < self._total:
                return None
            data = b"".join(self._pieces[place] for place in range(self._total))
        self.whole, self._prefix, self._pieces = revision, self._total, {}
        try:
            is_plain = data[:1] == _PLAIN
            return data[1:] if is_plain else zlib.decompressobj().decompress(data[1:], _LARGEST)
        except zlib.error:
            raise MalformedError("a document does not unpack") from None

    def _keep(self, first: int, count: int, data: bytes) -> None:
        if first < self._prefix + WINDOW * 8 and self._total * PIECE_BYTES < _LARGEST:
            for k in range(min(count, self._total - first)):
                self._pieces[first + k] = data[k * PIECE_BYTES : (k + 1) * PIECE_BYTES]
        while self._prefix in self._pieces:
            self._prefix += 1

    @property
    def is_partial(self) -> bool:
        """Whether only some of the latest revision has arrived."""
        return self.whole < self._revision

    def ack(self, token: int, slot: Slot) -> Ack:
        """What has arrived so far, for the sender."""
        self.unacknowledged = 0
        ahead = range(min(WINDOW, self._total - self._prefix))
        beyond = sum(1 << k for k in ahead if self._prefix + k in self._pieces)
        return Ack(token, slot, self._revision, self._prefix, beyond)
