"""A tree over the links that are up, with a question down it and sums up it.

Any change of those links begins an *epoch*, and the highest epoch spreads. In each, every agent
follows the best root that it hears of, by the shortest way, and a census comes up the tree. The
root knows that the census is whole when no member's neighbour is left out of it. Its first
question then fixes the tree. What questions and sums mean is no concern of this module.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from gne_nodes.game.wiring import Interface
from gne_nodes.names import wire_id
from gne_nodes.protocol.messages import encoding
from gne_nodes.protocol.messages.packets import Slot
from gne_nodes.protocol.transport.link import Link
from gne_nodes.protocol.transport.links import Links
from gne_nodes.protocol.tree.groups import Account

_NOTICE, _REPORT = Slot.NOTICE, Slot.REPORT


class Tree(NamedTuple):
    """A tree's identity. Within an epoch, the least one wins."""

    epoch: int
    rank: int
    root: int


class Notice(NamedTuple):
    """An agent's place in its tree, and the latest question that it has heard."""

    tree: Tree
    depth: int = 0
    parent: int = 0
    number: int = 0
    """Of the question, or zero before the first."""
    question: bytes = b""
    way: float = 0.0
    """The length of its way to the root."""


class Census(NamedTuple):
    """Counting a member twice does no harm, as can happen while the tree takes shape."""

    members: tuple[int, ...]
    awaited: tuple[int, ...]
    """Linked to a member, and not yet counted."""
    missing: tuple[str, ...]
    """Named as a neighbour by a member, and neither linked to it nor counted."""
    beyond: tuple[str, ...]
    """On a member's roster, and neither counted nor `missing`."""
    highest: tuple[int, ...]
    """The greatest of each number that the members gave."""
    accounts: tuple[Account, ...]
    interfaces: tuple[Interface, ...]


class Report(NamedTuple):
    """What a child tells its parent: a census, or its subtree's sums for a question."""

    tree: Tree
    number: int
    census: Census | None
    sums: bytes


def _without(names: set[str], numbers: set[int]) -> tuple[str, ...]:
    """One name for each robot, since an operator may spell it as ROS does."""
    by_number = {wire_id(name): name for name in sorted(names, reverse=True)}
    return tuple(sorted(name for number, name in by_number.items() if number not in numbers))


class Sweep:
    """One agent's part in building the tree, and in the sweeps over it."""

    def __init__(self, links: Links, rank: int, *, weighs_links: bool) -> None:
        """With `weighs_links`, a link's length is one over its weight, and otherwise one."""
        self._links, self._rank, self._weighs_links = links, rank, weighs_links
        self._up: list[Link] = []
        self._linked: dict[str, int] = {}
        self._posted: Notice | None = None
        self.begin_epoch(0)

    def begin_epoch(self, epoch: int | None = None) -> None:
        """Leave the present tree, and stand as the root of a new one."""
        epoch = self.notice.tree.epoch + 1 if epoch is None else epoch
        self._follow(Notice(Tree(epoch, self._rank, self._links.id)), None)

    def _follow(self, notice: Notice, parent: Link | None) -> None:
        self.notice: Notice = notice
        self.parent = parent
        self._is_held_back = False
        self._counted: tuple[int, Census] | None = None
        self.fixed_children: list[Link] | None = None
        """Known once the tree can no longer change."""

    @property
    def is_root(self) -> bool:
        """Whether this agent has no parent."""
        return self.parent is None

    def children(self) -> list[Link]:
        """The neighbours whose parent is this agent."""
        tree, token = self.notice.tree, self._links.token
        return [link for link, n in self._notices() if (n.tree, n.parent) == (tree, token)]

    def _notices(self) -> list[tuple[Link, Notice]]:
        return [(link, n) for link in self._links.up if (n := link.documents[_NOTICE])]

    def update(self) -> None:
        """Follow the links, and what the neighbours' notices say."""
        unread = self._links.exchange.unread
        if _NOTICE in unread or not self.notice.number:
            unread.discard(_NOTICE)
            self._read()
        if self.notice is not self._posted:
            self._post()

    def _read(self) -> None:
        if self._links.up is not self._up:
            self._follow_links()
        if not self._is_settled():
            self._follow_notices()
        # A question that was put before this agent was counted is not for it.
        if self.parent is not None and (self.notice.number or self._counted is not None):
            theirs = self.parent.documents[_NOTICE]
            if theirs.number > self.notice.number and theirs.tree == self.notice.tree:
                self._take(theirs.number, theirs.question)

    def _is_settled(self) -> bool:
        """Whether the first question has fixed this agent's tree, and no neighbour has left it."""
        tree = self.notice.tree
        for link in self._up:
            if (theirs := link.documents[_NOTICE]) is not None and theirs.tree != tree:
                return False
        return self.notice.number > 0

    def _follow_links(self) -> None:
        self._up = self._links.up
        linked = {link.name: link.token for link in self._up}
        if linked != self._linked:
            # One more link spoils nothing until this agent has said which it has.
            is_harmless = not self.has_counted and self._linked.items() <= linked.items()
            self._linked = linked
            if not is_harmless:
                self.begin_epoch()

    def _follow_notices(self) -> None:
        notices = self._notices()
        if (latest := max((n.tree.epoch for _, n in notices), default=0)) > self.notice.tree.epoch:
            self.begin_epoch(latest)
        for link, theirs in notices:
            mine = self.notice
            if theirs.tree.epoch != mine.tree.epoch:
                continue
            way = theirs.way + (1 / link.weight if self._weighs_links else 1)
            if theirs.tree < mine.tree:
                self._follow(Notice(theirs.tree, theirs.depth + 1, link.token, way=way), link)
            elif theirs.tree == mine.tree and way < mine.way and not mine.number:
                self.notice = Notice(mine.tree, theirs.depth + 1, link.token, way=way)
                self.parent = link

    def _take(self, number: int, question: bytes) -> None:
        tree, depth, parent, _, _, way = self.notice
        self.notice, self._is_held_back = Notice(tree, depth, parent, number, question, way), True

    def pass_on(self, question: bytes | None = None) -> None:
        """Send the question to the children: as it was heard, or as the agent has rewritten it."""
        self.notice = self.notice if question is None else self.notice._replace(question=question)
        self._is_held_back = False
        self._post()

    def _post(self) -> None:
        if self.notice is self._posted or self._is_held_back:
            return
        self._posted = self.notice
        # Once a leaf's neighbours are told that it has had a question, later ones add nothing.
        if self.fixed_children != []:
            raw = encoding.encode(self.notice)
            self._links.post(_NOTICE, raw, urgent_for=self.fixed_children)

    @property
    def has_counted(self) -> bool:
        """Whether this agent has taken part in the present tree's census."""
        return self._counted is not None or self.notice.number > 0

    def count(
        self,
        numbers: tuple[int, ...],
        expected: Iterable[str] = (),
        account: Account | None = None,
        interface: Interface | None = None,
    ) -> Census | None:
        """Take part in the census. At the root, give it once it is whole."""
        tree, up, notices = self.notice.tree, self._links.up, self._notices()
        if self.notice.number or [n.tree for _, n in notices] != [tree] * len(up):
            return None
        if not self.has_counted and any(n.number for _, n in notices):
            return None
        members, awaited = {self._links.id}, {link.id for link in up}
        missing = {name for name, link in self._links.all.items() if not link.is_up}
        beyond = set(expected)
        accounts = [] if account is None else [account]
        interfaces = [] if interface is None else [interface]
        for child in self.children():
            report = child.documents[_REPORT]
            if report is None or report.tree != tree or report.census is None:
                return None
            members.update(report.census.members)
            awaited.update(report.census.awaited)
            missing.update(report.census.missing)
            beyond.update(report.census.beyond)
            accounts += report.census.accounts
            interfaces += report.census.interfaces
            numbers = tuple(map(max, numbers, report.census.highest))
        census = Census(
            members=tuple(sorted(members)),
            awaited=tuple(sorted(awaited - members)),
            missing=_without(missing, members),
            beyond=_without(beyond, members | set(map(wire_id, missing))),
            highest=numbers,
            accounts=tuple({each.member: each for each in accounts}.values()),
            interfaces=tuple({each.agent: each for each in interfaces}.values()),
        )
        if self.is_root:
            return None if census.awaited else census
        if (self.notice.parent, census) != self._counted:
            self._counted = (self.notice.parent, census)
            self._report(Report(tree, 0, census, b""))
        return None

    def ask(self, question: bytes) -> None:
        """At the root: begin a sweep."""
        self._take(self.notice.number + 1, question)

    def answers(self) -> list[bytes] | None:
        """The children's sums for the present question, once all have come."""
        tree, number = self.notice.tree, self.notice.number
        if self.fixed_children is None:
            # Until a neighbour has had a question, it may yet become a child.
            fixed = [n for _, n in self._notices() if n.tree == tree and n.number]
            if len(fixed) < len(self._links.up):
                return None
            self.fixed_children = self.children()
        sums = []
        for child in self.fixed_children:
            report = child.documents[_REPORT]
            if report is None or report.number != number or report.tree != tree:
                return None
            sums.append(report.sums)
        return sums

    def answer(self, sums: bytes) -> None:
        """Send the subtree's sums to the parent."""
        self._report(Report(self.notice.tree, self.notice.number, None, sums))

    def _report(self, report: Report) -> None:
        assert self.parent is not None
        self._links.post(_REPORT, encoding.encode(report), self.notice.parent, [self.parent])
