"""What agents tell each other about solves. A *solve* works on one snapshot of everyone's data."""

from __future__ import annotations

from typing import NamedTuple

from gne_nodes.algorithms.first_order.stopping.evidence import Proposal
from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.game.wiring import Wiring
from gne_nodes.protocol.roster import Amounts
from gne_nodes.protocol.tree.allowances import Claims, Grant
from gne_nodes.protocol.tree.groups import Group
from gne_nodes.status import Status


class Counts(NamedTuple):
    """Where an agent stands as a tree is built. The census gives the highest of each."""

    solve: int
    iteration: int
    rounds: int
    session: int
    will_leave: int
    changes: int
    has_failed: int
    standings: int
    negated_standings: int
    """The checksum of its roster. The highest of both show whether all have the same."""


class Solve(NamedTuple):
    """Which solve this is, and who takes part in it."""

    number: int = 0
    fleet_size: int = 1
    missing: tuple[str, ...] = ()
    iteration: int = 0
    """The count that it goes on from."""
    rounds: int = 0
    session: int = 0
    """Drawn when the whole fleet first meets, and kept for as long as any member remembers it."""
    is_afresh: bool = False
    """The last solve failed, so its iterates are of no use."""
    is_first: bool = False
    """Its tree is new."""
    silent: tuple[str, ...] = ()
    """The missing who are a member's neighbours. The others may only be cut off by these."""
    group: Group | None = None
    """With allowances, while robots are missing."""
    share: Amounts | None = None
    """Each member's, in place of its own: its part of a site's capacity, or of a group's limit."""
    capacity: Amounts | None = None
    """The site's, as the root knew it."""
    step: int = 0
    removed: tuple[str, ...] = ()
    """With `keep_apart`: the step at which the new plans begin, and the robots that were
    removed."""
    is_foreseen: bool = False
    """The whole fleet's forecast has come up, so every agent has ended the last solve."""


class Outcome(NamedTuple):
    """How a solve ended."""

    epoch: int
    solve: int
    verdict: Verdict
    iteration: int
    rounds: int
    sweep: int = 0
    choice: int = 0
    """Which sweep's candidate was judged. With a `sweep` of zero, some agent gave up by itself."""
    is_current: bool = True
    """Nobody's data had changed since the snapshot."""
    is_own: bool = False
    """A limit that every agent reaches by itself, at the same iteration."""
    fleet_size: int = 0
    proposal: Proposal | None = None
    """For a robot that restarts as its fleet leaves, unless anyone's data were ever changed."""
    foresees: bytes = b""
    """What the next wish's forecast is to answer, if all agents had inputs for this solve."""

    @property
    def status(self) -> Status:
        """The status of the outcome's verdict."""
        return self.verdict.status


class Call(NamedTuple):
    """What goes down the tree."""

    solve: Solve
    question: bytes
    """The solver's, or nothing to renew the lease."""
    last: Outcome | None = None
    confirms: bool = False
    """The renewal before this one came up whole."""
    grant: Grant | None = None
    wiring: Wiring | None = None
    """In the first call of a tree whose agents read each other."""
    wants_claims: bool = True
    """With allowances: whether the agents' claims come up with the responses."""


class Stamps(NamedTuple):
    """The stamps of some agents' snapshots."""

    earliest: float
    latest: float
    lagging: str
    """An agent that has the earliest."""

    def joined(self, other: Stamps) -> Stamps:
        """The stamps of both sets of agents."""
        return min(self, other)._replace(latest=max(self.latest, other.latest))


class Response(NamedTuple):
    """What comes up."""

    sums: bytes
    members: int
    depth: int
    has_changed: bool
    inputs: int
    """How many of the members had a new input for this solve."""
    claims: Claims | None = None
    stamps: Stamps | None = None
    """With `same_stamp`."""


class Progress(NamedTuple):
    """How far an agent has come, for a sender whose own rounds it does not answer."""

    solve: int
    round: int


class News(NamedTuple):
    """What spreads from neighbour to neighbour, whatever the tree."""

    wanted: int = 0
    """Someone's data have changed, and the solve with this number is the first to include that."""
    outcome: Outcome | None = None
    has_concluded: bool = False
    is_leaving: bool = False
    silent_below: tuple[str, ...] = ()
    silent: tuple[str, ...] = ()
    """Who is not heard by some agent in this one's subtree, and in its whole tree."""
    is_late: bool = False
    """Some agent has stopped waiting for inputs to go with this wish."""
    forecast: bytes = b""
    """The subtree's, for the solve that is wanted."""
