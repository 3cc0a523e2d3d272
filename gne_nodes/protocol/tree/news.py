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
_NONE, _NEWS = News(), Slot.NEWS


def news_from(link: Link) -> News:
    """A neighbour's latest news."""
    return link.documents[_NEWS] or _NONE


class Newsboard:
    """This agent's own news, and what it takes over from its neighbours'."""

    def __init__(self, links: Links) -> None:
        self._links = links
        self.own = self._posted = self._weighed = self.wish = _NONE
        """Its own news, and the neighbour's that wants the latest solve."""
        self._with_outcome: list[News] = []

    def tell(self, **fields: object) -> None:
        """Change some fields of this agent's news."""
        self.own = self.own._replace(**fields)  # type: ignore[arg-type]

    def post(self, sweep: Sweep, *, greets: bool = False) -> None:
        """Offer the news, if it has changed. What nobody needs yet waits until it `greets`."""
        if self.own is (self._posted if greets else self._weighed):
            return
        self._weighed = self.own
        urgent_for = self._urgent_for(sweep) if self._links.exchange.direct else None
        if greets or urgent_for != []:
            self._posted = self.own
            # The verdict is the reply to the children's last sums.
            is_last_reply = urgent_for is not None and sweep.parent not in urgent_for
            raw = encoding.encode(self.own)
            self._links.post(Slot.NEWS, raw, urgent_for=urgent_for, is_last_reply=is_last_reply)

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

    def hear(self) -> None:
        """Read the neighbours' news."""
        if _NEWS not in (unread := self._links.exchange.unread):
            return
        unread.remove(_NEWS)
        self._with_outcome = []
        for link in self._links.up:
            if (news := link.documents[_NEWS]) is not None:
                if (news.wanted, news.is_late) > (self.wish.wanted, self.wish.is_late):
                    self.wish = news
                if news.outcome is not None:
                    self._with_outcome.append(news)

    def better_outcome(self, epoch: int, solve: int, *, stays: bool) -> Outcome | None:
        """A neighbour's outcome that this agent should take, in place of any that it has.

        A failure outranks a verdict. An agent that will leave also follows one that is leaving,
        whatever has happened to the tree since.
        """
        for news in self._with_outcome:
            theirs, mine = news.outcome, self.own.outcome
            assert theirs is not None
            if theirs.solve != solve or theirs.epoch != epoch:
                is_better = news.is_leaving and not stays
            else:
                is_failure = not theirs.sweep
                is_better = mine is None or mine.solve != solve or (is_failure and mine.sweep > 0)
            if is_better and not (theirs.is_own or (stays and theirs.status is Status.STALLED)):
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
