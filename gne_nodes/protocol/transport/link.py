"""What an agent knows of one neighbour: which process it is, and whether it is alive."""

from __future__ import annotations

import math
from typing import Any

from gne_nodes.names import wire_id
from gne_nodes.protocol.messages.packets import Header, Slot
from gne_nodes.protocol.transport.flapping import Flapping
from gne_nodes.protocol.transport.pieces import Inbox

SILENCE = 3.0
_OVERLAP = 0.5  # so long must two processes have run together to count as twins
_TAKEOVER = 1.0
_MOST_PROCESSES = 8
_CLEAN_AFTER = 100  # packets in a row, which 5% of loss allows once in 170 tries
_LOSSY_FOR = 300  # packets after a lost one. With 1% of loss, the next is mostly lost by then


class _Process:
    def __init__(self, now: float) -> None:
        self.first_heard_at = self.heard_at = now
        self.born_at, self.age = math.inf, 0.0

    def hear(self, header: Header, now: float) -> None:
        # A delay only makes the birth seem later. The creep allows for a clock that runs slow.
        self.born_at = min(now - header.age_ms / 1e3, self.born_at + 1e-3 * (now - self.heard_at))
        self.age, self.heard_at = max(self.age, header.age_ms / 1e3), now

    def outlived_birth_of(self, other: _Process) -> bool:
        return self.born_at < other.born_at < self.born_at + self.age - _OVERLAP


class Link:
    """A link is up once both ends hear each other. Only then do its documents count."""

    def __init__(self, name: str, weight: float, now: float) -> None:
        self.name, self.weight, self.id = name, weight, wire_id(name)
        self.heard_at, self.greeted_at, self.met_at = -math.inf, now, now
        self.pause = self.loss = self.loss_there = 0.0
        self.round_trip, self.sent_directly = 0.0, 0
        self._unbroken, self.is_clean_there = 0, False
        """Its packets since one was lost, and whether it has lately lost none of ours."""
        self._has_lost = False
        self.complaint = ""
        self.unanswered = 0
        """Packets with documents for it, since it was last heard."""
        self.flapping, self.is_held_there = Flapping(), False
        self.refused: set[int] = set()
        """Twins that have yet to be told to leave."""
        self._processes: dict[int, _Process] = {}
        self._meet(0, now)

    def _meet(self, token: int, now: float) -> None:
        self.token, self.met_at, self.is_up, self.owes_greeting = token, now, False, bool(token)
        self.is_held_there = False
        self._serials: list[int | None] = [None, None]
        """The highest so far: of its packets for all neighbours, and of its short ones."""
        self.needs_full_ack: set[Slot] = set()
        """The slots whose pieces only an `Ack` can acknowledge."""
        self.inboxes = [Inbox() for _ in Slot]
        self.documents: list[Any] = [None] * len(Slot)

    def admit(self, header: Header, now: float) -> bool:
        """Whether the packet is from the process that holds this name.

        A newcomer takes over when the holder does not answer. While both live, the elder holds it.
        """
        if header.token not in self._processes:
            self._processes[header.token] = _Process(now)
        process = self._processes[header.token]
        process.hear(header, now)
        if header.token != self.token and not self._takes_over(header.token, process, now):
            return False
        if now - self.heard_at > SILENCE:
            self.met_at, self.owes_greeting = now, True
        self.pause, self.complaint = header.pause_ms / 1e3, ""
        self.count(header.serial, now, is_short=False)
        return True

    def count(self, serial: int, now: float, *, is_short: bool) -> None:
        """A packet has come. A gap in the serial numbers shows how many were lost."""
        highest = self._serials[is_short]
        step = 1 if highest is None else serial - highest
        self.heard_at = now
        if step == 1:
            self._serials[is_short], self._unbroken = serial, self._unbroken + 1
            self.loss *= 0.97
        elif step > 1:
            # The sender should hear at once that it cannot wait for replies.
            self.owes_greeting |= is_short and not self.is_lossy
            self._serials[is_short], self._unbroken, self._has_lost = serial, 0, True
            self.loss = (
                0.97 * (1 - (1 - self.loss) * 0.97 ** (step - 1)) if step < 50 else self.loss
            )
        elif step < 0:
            self.loss, self._unbroken = max(self.loss - 0.03, 0.0), 0

    def measure_round_trip(self, taken: float) -> None:
        """It keeps the least of recent ones, since the others include a loss or a slow reply."""
        if taken >= 0:
            self.round_trip = min(taken, 1.2 * self.round_trip + 0.003)

    def _takes_over(self, token: int, process: _Process, now: float) -> bool:
        holder = self._processes.get(self.token)
        for old in [key for key in self._processes if key != self.token][:-_MOST_PROCESSES]:
            del self._processes[old]
        if holder is not None and now - holder.heard_at < SILENCE:
            has_answered = now - max(holder.heard_at, process.first_heard_at) < _TAKEOVER
            if process.outlived_birth_of(holder):
                self.refused.add(self.token)
            elif has_answered or process.born_at < holder.born_at:
                if holder.outlived_birth_of(process) and now - holder.heard_at < _OVERLAP:
                    self.refused.add(token)
                self.owes_greeting = True
                return False
        self._meet(token, now)
        return True

    @property
    def is_clean(self) -> bool:
        """Whether none of its recent packets was lost."""
        return self._unbroken >= _CLEAN_AFTER

    @property
    def is_lossy(self) -> bool:
        """Whether one was lost not long ago. A new link is neither this nor clean."""
        return self._has_lost and self._unbroken < _LOSSY_FOR

    def is_held(self, now: float) -> bool:
        """Whether either end keeps the link out of the tree."""
        return self.is_held_there or now < self.flapping.held_until

    def is_contested(self, now: float) -> bool:
        """Whether a second process has lately spoken under this name."""
        return len(self._processes) > 1 and any(
            token != self.token and now - process.heard_at < _TAKEOVER
            for token, process in self._processes.items()
        )

    def silence_note(self, witness: str, seconds: float) -> str:
        """Why this neighbour is missing, and what to do about it."""
        if self.complaint:
            return self.complaint
        what = "has been silent for" if self.token else "did not appear in"
        return (
            f"{self.name} {what} {seconds:g} s, says its neighbour {witness}: check that it runs "
            "and can be reached, or raise the timeout"
        )
