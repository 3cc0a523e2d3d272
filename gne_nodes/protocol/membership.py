"""An agent's roster: what it adds to it, what it hears of it, and when it passes it on."""

from __future__ import annotations

import math

import numpy as np

from gne_nodes.game.blocks import Array
from gne_nodes.names import wire_id
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages import encoding
from gne_nodes.protocol.messages.packets import Slot
from gne_nodes.protocol.roster import Amounts, Entry, Roster, Standing
from gne_nodes.protocol.transport.links import Links

_PAUSE = 0.25  # seconds between two rosters that bring nothing urgent, as when shares stream in


class Membership:
    """The roster crosses every link that is heard, also one that is out of the tree.

    An agent that does not stay adds nothing to it, so its fleet sends none unless one was saved.
    """

    def __init__(self, config: AgentConfig, links: Links, saved: Roster, *, stays: bool) -> None:
        self._config, self._links, self._stays = config, links, stays
        self._name, self._signs = config.player.name, config.player.market.signs
        needed = {wire_id(r.agent) for r in config.player.readings if r.agent and r.is_needed}
        self._needs = tuple(sorted(needed))
        self._heard: dict[str, Roster] = {}
        self.roster = self.told = Roster()
        """What it knows, and what it has passed on."""
        self._told_at, self._is_urgent = -math.inf, False
        self.capacity: Array = config.capacity if config.live.keep_capacity else 0 * self._signs
        self.standings, self.own = self.roster.standings, Entry(self._name)
        self.adopt(saved.with_entries(map(Entry, [self._name, *links.named] if stays else ())))

    def adopt(self, roster: Roster) -> None:
        """Merge this one in."""
        if roster is self.roster or (merged := self.roster.merged(roster)) == self.roster:
            return
        before, self.roster = self.capacity, merged
        if not self._config.live.keep_capacity:
            self.capacity = merged.shares(len(self._signs))
            is_urgent = self._config.live.allowances and (
                self._signs * (before - self.capacity) > 0
            )
        elif (capacity := merged.site_capacity(self._config.player.market)) is not None:
            self.capacity, is_urgent = capacity, capacity != before
        else:
            is_urgent = False
        self._is_urgent |= bool(np.any(is_urgent)) or merged.standings != self.standings
        self.standings, self.own = merged.standings, merged.entry(self._name)
        removed = [name for name in self._links.named if merged.is_removed(name)]
        self._links.set_removed(removed, is_removed=self.own.standing is Standing.REMOVED)

    @property
    def site_capacity(self) -> Amounts | None:
        """None where the capacity is the sum of the shares."""
        return tuple(self.capacity.tolist()) if self._config.live.keep_capacity else None

    def with_share(self, share: Array) -> Roster:
        """The roster, with this as the agent's own share."""
        own, amounts = self.own, () if self._config.live.keep_capacity else tuple(share.tolist())
        if not self._stays or (
            own.share_revision and (own.share, own.needs) == (amounts, self._needs)
        ):
            return self.roster
        own = Entry(
            self._name, own.standing, own.revision, amounts, own.share_revision + 1, self._needs
        )
        return self.roster.with_entries([own])

    def hear(self, share: Array) -> None:
        """Merge the neighbours' rosters, and correct what they say of this agent."""
        links = self._links
        for link in links.named.values():
            roster = link.documents[Slot.ROSTER]
            if roster is not None and roster is not self._heard.get(link.name):
                self._heard[link.name] = roster
                self.adopt(roster)
        # Until a neighbour has greeted it, the agent may have lost a lower share and not know.
        if links.up or not links.all:
            if (roster := self.with_share(share)) is not self.roster:
                self.adopt(roster)
            if self.own.standing is Standing.UNLINKED and links.up:
                self.adopt(self.roster.with_standing(self._name, Standing.MEMBER))

    def post(self, now: float) -> None:
        """Pass the roster on, if it has changed."""
        if self.roster is not self.told and (self._is_urgent or now - self._told_at >= _PAUSE):
            self.told, self._told_at, self._is_urgent = self.roster, now, False
            self._links.post(Slot.ROSTER, encoding.encode(self.roster))
