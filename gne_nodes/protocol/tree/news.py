"""The news that an agent hears and passes on: changes, outcomes, and who is silent."""

from __future__ import annotations

from gne_nodes.protocol.messages import encoding
from gne_nodes.protocol.messages.documents import News, Outcome
from gne_nodes.protocol.messages.packets import Slot
from gne_nodes.protocol.transport.link import Link
from gne_nodes.protocol.transport.links import Links
from gne_nodes.protocol.tree.sweep import Sweep
from gne_nodes.status import Status

_MOST_NAMED = 12
_NONE = News()


def news_from(link: Link) -> News:
    """A neighbour's latest news."""
    return link.documents[Slot.NEWS] or _NONE


class Newsboard:
    """This agent's own news, and what it takes over from its neighbours'."""

    def __init__(self, links: Links) -> None:
        self._links = links
        self.own = self._posted = _NONE

    def tell(self, **fields: object) -> None:
        """Change some fields of this agent's news."""
        self.own = self.own._replace(**fields)  # type: ignore[arg-type]

    def post(self) -> None:
        """Offer the news to the neighbours, if it has changed."""
        if self.own is not self._posted:
            self._posted = self.own
            self._links.post(Slot.NEWS, encoding.encode(self.own))

    def hear_changes(self) -> None:
        """Pass on that some agent wants a new solve."""
        wanted = max((news_from(link).wanted for link in self._links.up), default=0)
        if wanted > self.own.wanted:
            self.tell(wanted=wanted)

    def better_outcome(self, epoch: int, solve: int, *, stays: bool) -> Outcome | None:
        """A neighbour's outcome that this agent should take, in place of any that it has.

        A failure outranks a verdict. An agent that will leave also follows one that is leaving,
        whatever has happened to the tree since.
        """
        mine = self.own.outcome
        mine = mine if mine and mine.solve == solve else None
        for link in self._links.up:
            news = news_from(link)
            if (theirs := news.outcome) is None or theirs.is_own:
                continue
            if stays and theirs.status is Status.STALLED:
                continue
            if (theirs.epoch, theirs.solve) != (epoch, solve):
                if news.is_leaving and not stays:
                    return theirs
            elif mine is None or (mine.sweep and not theirs.sweep):
                return theirs
        return None

    def name_the_silent(self, sweep: Sweep, now: float) -> None:
        """Names go up the tree and then down, so none can circle for ever."""
        links, parent = self._links, sweep.parent
        below = {name for name, link in links.all.items() if links.is_silent(link, now)}
        heard = [link for link in links.up if link.name not in below]
        if any(news_from(link).silent_below for link in heard):
            for child in sweep.children():
                below.update(news_from(child).silent_below if child in heard else ())
        above = news_from(parent).silent if parent is not None and parent in heard else ()
        both = tuple(sorted(below)[:_MOST_NAMED]), tuple(sorted({*below, *above})[:_MOST_NAMED])
        if both != (self.own.silent_below, self.own.silent):
            self.tell(silent_below=both[0], silent=both[1])
