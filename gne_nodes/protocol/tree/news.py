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

    def post(self, sweep: Sweep) -> None:
        """Offer the news to the neighbours, if it has changed."""
        if self.own is self._posted:
            return
        urgent_for, links = self._urgent_for(sweep), self._links
        # What nobody needs yet would only make the news that is under way be sent again.
        if urgent_for != [] or not (links.direct and links.is_under_way(Slot.NEWS)):
            self._posted = self.own
            links.post(Slot.NEWS, encoding.encode(self.own), urgent_for=urgent_for)

    def _urgent_for(self, sweep: Sweep) -> list[Link] | None:
        """In a fixed tree, a wish for a solve goes up, and the root's verdict down. All neighbours
        need any other news."""
        new, old, parent, children = self.own, self._posted, sweep.parent, sweep.fixed_children
        is_verdict = new.outcome is None or new.outcome.sweep
        is_usual = is_verdict and not (new.is_leaving or new.silent or old.silent)
        if children is None or not is_usual:
            return None
        links = list(children) if new.outcome is not None and new.outcome != old.outcome else []
        if parent is not None and new.wanted > max(old.wanted, news_from(parent).wanted):
            links.append(parent)
        return links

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
