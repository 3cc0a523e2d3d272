"""How long an agent that does not stay waits: for a silent neighbour, and before it exits."""

from __future__ import annotations

from gne_nodes.protocol.messages.documents import Outcome
from gne_nodes.protocol.messages.packets import Slot
from gne_nodes.protocol.transport.link import Link
from gne_nodes.protocol.transport.links import Links
from gne_nodes.protocol.tree.news import news_from
from gne_nodes.status import Status

_QUIET = 0.4  # twenty ticks, for a neighbour that has ended but not yet heard that we have
_SHORT_WAIT = 1.0


def stall_note(name: str, needed: list[Link], idle: float, timeout: float, now: float) -> str:
    """Why to give up, or nothing. `idle` is the time since anything last moved."""
    for link in needed:
        if now - link.greeted_at > timeout:
            return link.silence_note(name, timeout)
    # Those next to the cause speak first.
    return f"{name} waited {idle:.0f} s for the rest of its fleet" if idle > 3 * timeout else ""


class ExitWait:
    """A neighbour that dies just now may come back, and can learn the answer only from here."""

    def __init__(
        self, links: Links, outcome: Outcome, timeout: float, now: float, *, missed_the_end: bool
    ) -> None:
        """An agent that `missed_the_end` may have yet to find neighbours that missed it too."""
        self._links, self._began_at, self._needed_at = links, now, now
        has_dependants = outcome.status is Status.CONVERGED or outcome.is_own
        self._patience = timeout if has_dependants else _SHORT_WAIT
        self._awaited = list(links.all.values() if missed_the_end else links.up)

    def is_over(self, now: float) -> bool:
        """Whether the agent may exit."""
        waited, links = now - self._began_at, self._links
        if waited < self._patience + links.pause:
            self._awaited = [link for link in self._awaited if not news_from(link).has_concluded]
            is_unheard = not links.is_delivered(Slot.NEWS) and waited < _SHORT_WAIT + links.slack
            if self._awaited or is_unheard:
                self._needed_at = now
        return now - self._needed_at > _QUIET + links.slack
