"""Notices that a robot has lost changes that it had saved.

Each agent tells its neighbours how far its saved changes have come, and they remember that. One
that restarts with less than a neighbour remembers would solve an old game, so it stays out.
"""

from __future__ import annotations

from gne_nodes.protocol.messages.packets import SaveMark


class SaveMarks:
    """One agent's own mark, and those that it remembers for its neighbours."""

    def __init__(self, token: int) -> None:
        self._token = token
        self.own: SaveMark | None = None
        self.loaded_revision = 0
        self.remembered: dict[str, SaveMark] = {}
        self.lost: SaveMark | None = None
        """What a neighbour remembers, where that is more than this process found saved."""

    def hear(
        self, neighbour: str, of_this_agent: SaveMark | None, its_own: SaveMark | None
    ) -> None:
        """Take the marks in a neighbour's greeting."""
        known, own = of_this_agent, self.own
        is_of_an_earlier_run = (
            known and own and known.token != self._token and known.seal == own.seal
        )
        if known and is_of_an_earlier_run and known.revision > self.loaded_revision:
            self.lost = max(known, self.lost or known, key=lambda mark: mark.revision)
        before = self.remembered.get(neighbour)
        if self.lost is None and its_own is not None:
            is_later = before is None or before.seal != its_own.seal
            if is_later or (before is not None and its_own.revision > before.revision):
                self.remembered[neighbour] = its_own

    def accept_loss(self) -> None:
        """The loss has been made good."""
        if self.lost is not None:
            self.loaded_revision, self.lost = self.lost.revision, None
