"""An operator's acts on a whole running fleet: adding a robot, and removing one."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from functools import reduce
from typing import Any, NamedTuple, Protocol

import numpy as np

from gne_nodes.errors import InputError, NoAnswerError, notify
from gne_nodes.files.field import suggestion
from gne_nodes.fleet import membership
from gne_nodes.fleet.membership import MEMBERS, NEIGHBOURS
from gne_nodes.game.blocks import Array
from gne_nodes.names import ros_name, wire_id
from gne_nodes.protocol.roster import Entry, Roster, Standing

_MOST_REACTION = 60.0  # seconds to wait for a removed robot to obey its last command
_PAUSE, _MOST_PAUSES = 0.5, 10


class Knowledge(NamedTuple):
    """What one running agent knows of its fleet."""

    links: dict[str, float]
    roster: Roster
    site_capacity: Array | None


class Remote(Protocol):
    """The running agents, as an operator reaches them. `ros.operator` does so over ROS."""

    def agents(self) -> list[str]:
        """The ROS names of the running agents."""

    def runs(self) -> Set[int]:
        """The identities of their fleets."""

    def knowledge(self, agent: str) -> Knowledge:
        """Raises `NoAnswerError` if the agent does not answer."""

    def set(self, agent: str, values: Mapping[str, Any]) -> str:
        """Set some of its parameters."""

    def wait_for(self, agent: str, is_done: Callable[[Knowledge], bool], seconds: float) -> bool:
        """Whether it came to know that in time."""


class Newcomer(NamedTuple):
    """A robot that is to join, as its file describes it."""

    name: str
    neighbours: dict[str, float]
    run: int
    shares: dict[str, list[float]] | None


class Change(NamedTuple):
    """What an addition or a removal changed."""

    neighbours: dict[str, dict[str, float]]
    """Of the agents whose links it changed."""
    capacity_before: list[float]
    capacity_after: list[float]

    def capacity_lines(self) -> list[str]:
        """Lines that show the capacity before and after, if the game has one."""
        before, after = (", ".join(f"{each:g}" for each in amounts) for amounts in self[1:])
        return [f"The capacity was {before}, and is now {after}."] if after else []


def _ask_all(remote: Remote) -> tuple[dict[str, Knowledge], Roster]:
    """Hear from all before changing any."""
    known = {agent: remote.knowledge(agent) for agent in remote.agents()}
    # A host shows a new link at once, and the roster with that robot a moment later.
    rosters = {a: each.roster.with_entries(map(Entry, each.links)) for a, each in known.items()}
    lists = {a: {ros_name(entry.name) for entry in each.entries} for a, each in rosters.items()}
    # A robot that waits to be added names its hosts, and they have never heard of it.
    waiting = {
        agent
        for agent, each in known.items()
        if any(agent not in lists.get(ros_name(host), [agent]) for host in each.links)
    }
    inside = [agent for agent in known if not lists[agent] & waiting]
    roster = reduce(Roster.merged, (rosters[agent] for agent in inside or known))
    return _with_one_capacity(remote, known, roster), roster


def _with_one_capacity(
    remote: Remote, known: dict[str, Knowledge], roster: Roster
) -> dict[str, Knowledge]:
    """A site's capacity may still be on its way to some members, so they get a moment to agree."""
    members = [
        agent for agent in (ros_name(entry.name) for entry in roster.members) if agent in known
    ]
    for _ in range(_MOST_PAUSES):
        if len({repr(known[agent].site_capacity) for agent in members}) <= 1:
            break
        remote.wait_for(members[0], lambda knowledge: False, _PAUSE)
        known = known | {agent: remote.knowledge(agent) for agent in members}
    return known


def _set_links(remote: Remote, agent: str, links: dict[str, float], roster: Roster) -> None:
    """To list a removed robot would take it back, and the agent may not yet know of its removal."""
    kept = {name: weight for name, weight in links.items() if not roster.is_removed(name)}
    members = membership.members_list(roster)
    remote.set(agent, {NEIGHBOURS: membership.links_list(kept), MEMBERS: members})


def _capacity(known: dict[str, Knowledge], roster: Roster) -> list[float]:
    members = {ros_name(entry.name) for entry in roster.members}
    for agent in sorted(known, key=lambda name: name not in members):
        if (capacity := known[agent].site_capacity) is not None:
            return capacity.tolist()
    return roster.shares(max(len(entry.share) for entry in roster.entries)).tolist()


def _tell_the_rest(remote: Remote, agents: list[str], roster: Roster) -> None:
    """One agent has saved the change, and passes it on. This only makes that quicker."""
    for agent in agents:
        try:
            remote.set(agent, {MEMBERS: membership.members_list(roster)})
        except (InputError, NoAnswerError) as error:
            notify(f"{agent} will hear of it from its neighbours: {error}")


def remove(remote: Remote, name: str) -> Change:
    """The removal is made by a single change, which the first agent that is told saves."""
    (known, before), gone = _ask_all(remote), ros_name(name)
    names = [entry.name for entry in before.members]
    rest = {a: known[a].links for a in map(ros_name, names) if a in known and a != gone}
    linked = [agent for agent in rest if gone in map(ros_name, rest[agent])]
    bridges = membership.bridges(rest, gone)
    if before.is_removed(name) and not (linked or bridges):
        raise InputError(f"{name} has been removed already")
    if gone not in (ros_name(entry.name) for entry in before.entries):
        raise InputError(f"the fleet has no robot {name}. {suggestion(name, names)}")
    if needing := [entry.name for entry in before.members if wire_id(name) in entry.needs]:
        raise InputError(
            f"nothing changed: the cost of {' and of '.join(needing)} names {name}. Remove "
            f"{' and '.join(needing)} first, or stop the fleet and split a scenario without {name}"
        )
    if not rest:
        raise InputError(f"{name} is the only robot that answers, so nobody could save its removal")
    for agent, links in bridges.items():
        _set_links(remote, agent, links, before)
    after = before.with_standing(name, Standing.REMOVED)
    first, *others = sorted([*rest, *({gone} & known.keys())], key=lambda agent: agent != gone)
    remote.set(first, {MEMBERS: membership.members_list(after)})
    # A robot shows its own removal only when it has had time to obey its last command.
    if not remote.wait_for(first, lambda now: now.roster.is_removed(name), _MOST_REACTION):
        others = []
    _tell_the_rest(remote, others, after)
    if absent := [e.name for e in after.members if ros_name(e.name) not in known]:
        notify(
            f"{', '.join(absent)} did not answer, and the fleet still waits for that. If {name} "
            f"was the only link to it, run 'gne remove' for {name} again when it is back"
        )
    changed = {
        agent: {n: w for n, w in bridges.get(agent, rest[agent]).items() if ros_name(n) != gone}
        for agent in dict.fromkeys([*bridges, *linked])
    }
    return Change(changed, _capacity(known, before), _capacity(known, after))


def add(remote: Remote, newcomer: Newcomer) -> Change:
    """Link a robot in, and give all robots the shares of its scenario."""
    name, neighbours, run, given_shares = newcomer
    (known, before), new = _ask_all(remote), ros_name(name)
    if remote.runs() != {run}:
        raise InputError(
            f"the file of {name} is for another fleet: make it with 'gne split --join'"
        )
    for other in neighbours:
        if before.is_removed(other):
            raise InputError(f"{name} is to talk to {other}, which was removed: split again")
        known[ros_name(other)] = known.get(ros_name(other)) or remote.knowledge(other)
    after = before.with_standing(name, Standing.MEMBER)
    shares = _new_shares(after, given_shares)
    if absent := [a for a in shares if a not in known and a != new]:
        raise InputError(
            f"nothing changed: the join changes the share of {', '.join(absent)}, which did not "
            "answer. Bring it back, or remove it"
        )
    entries = {agent: after.entry(agent) for agent in shares}
    capacity = _capacity(known, before)
    # Shares fall before any rises, so that the capacity never passes both the old and the new.
    rises = {a: sum(share) - sum(entries[a].share) for a, share in shares.items() if a in known}
    for agent in sorted(rises, key=rises.__getitem__):
        remote.set(agent, {"share": shares[agent]})
    changed = {}
    for other, weight in neighbours.items():
        changed[other] = known[ros_name(other)].links | {name: weight}
        _set_links(remote, other, changed[other], after)
    if new in known and before.is_removed(name):
        _set_links(remote, name, neighbours, after)
    members = [ros_name(entry.name) for entry in after.members]
    _tell_the_rest(remote, [agent for agent in members if agent in known], after)
    planned = [
        entry._replace(share=tuple(shares[agent]), share_revision=entry.share_revision + 1)
        for agent, entry in entries.items()
    ]
    return Change(changed, capacity, _capacity(known, after.with_entries(planned)))


def _new_shares(roster: Roster, given: dict[str, list[float]] | None) -> dict[str, list[float]]:
    """By ROS name, for the members whose share is not that of the larger scenario."""
    wanted, changed = {ros_name(name): share for name, share in (given or {}).items()}, {}
    for entry in roster.members if wanted else ():
        agent = ros_name(entry.name)
        if agent not in wanted:
            notify(f"{entry.name} is not in the larger scenario, so its share becomes zero")
        share = wanted.get(agent, [0.0] * len(next(iter(wanted.values()))))
        if len(entry.share) != len(share) or not np.allclose(entry.share, share, 1e-12, 0):
            changed[agent] = share
    return changed
