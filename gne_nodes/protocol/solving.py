"""An agent's part in the fleet's solves, as a member of the tree or as its root."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from gne_nodes.algorithms.verdict import Verdict
from gne_nodes.errors import SolverError
from gne_nodes.game.game import Game
from gne_nodes.game.wiring import Wiring, wiring_of
from gne_nodes.protocol.commander import Commander
from gne_nodes.protocol.drivers.base import Answer, Ending, Solver
from gne_nodes.protocol.membership import Membership
from gne_nodes.protocol.messages import encoding
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.documents import Call, Counts, Outcome, Response, Solve, Stamps
from gne_nodes.protocol.reporter import Data, Judged
from gne_nodes.protocol.roster import Standing
from gne_nodes.protocol.transport.link import Link
from gne_nodes.protocol.tree.allowances import Claims, Grant
from gne_nodes.protocol.tree.groups import group_of
from gne_nodes.protocol.tree.lease import Lease
from gne_nodes.protocol.tree.sweep import Census, Sweep
from gne_nodes.status import Status

_KEPT = 4
_CLAIMS_EVERY = 0.1  # seconds, within one solve: until it ends, no agent wants another amount


class Solving:
    """Carries the solver's questions and sums, and the lease's renewals, over the sweep."""

    def __init__(
        self,
        sweep: Sweep,
        solver: Solver,
        lease: Lease,
        membership: Membership,
        data: Data,
        *,
        flush: Callable[[], None],
        commander: Commander | None = None,
        same_stamp: bool = False,
    ) -> None:
        self._same_stamp = same_stamp
        self._membership, self._commander, self._taken = membership, commander, math.nan
        self._sweep, self._solver, self._lease, self._flush = sweep, solver, lease, flush
        self.snapshot = data
        self.source: Data | None = data
        """The agent's own data, for as long as the snapshot is true to them."""
        self._kept: dict[tuple[int, int], tuple[Solve, Data, Game, Answer, float]] = {}
        self._offers_proposal, self._claims_due_at, self._game = False, -math.inf, solver.game
        self.with_inputs: set[Link | None] = set()
        """The children whose subtrees had inputs for this solve, and None if this agent had."""
        self.abandon()

    def abandon(self) -> None:
        """The tree has changed."""
        self._solver.is_running = False
        self._lease.revoke()
        self._number, self._told, self._is_owed, self._confirms = 0, 0, False, False
        self._call: Call | None = None
        self._own: Answer | None = None
        self._grant: Grant | None = None
        self._wiring: Wiring | None = None
        self._own_wiring: Wiring | None = None
        self.mixed: Stamps | None = None
        """At the root: the solve waits for a new snapshot, since this one mixes these stamps."""

    def new_call(self, now: float) -> Call | None:
        """The root's latest call, if this agent has not yet read it."""
        notice = self._sweep.notice
        if notice.number == self._number:
            return None
        self._number, self._is_owed, self._own = notice.number, True, None
        self._call = encoding.decode(Call, notice.question)
        if self._solver.game.names[0] in self._call.solve.missing:
            # Its parent does not hear it, so it must neither follow nor take a part of a grant.
            raise MalformedError("a link is up at this end only")
        if self._call.wiring is not None:
            self._set_wiring(self._call.wiring)
        if self._commander is not None and self._call.grant is not None:
            self._commander.take(self._call.grant, now, is_solving=bool(self._call.question))
        return self._call

    def _set_wiring(self, wiring: Wiring) -> None:
        self._wiring, (self._own_wiring,) = wiring, wiring.parts_for([self.snapshot.player])

    @property
    def is_moving_holdings(self) -> bool:
        """At the root: a sweep is under way whose freed amounts a new one would lose."""
        is_renewal = self._call is not None and not self._call.question
        is_unread = self._sweep.notice.number != self._number
        return self._commander is not None and (is_unread or (self._is_owed and is_renewal))

    def begin(self, solve: Solve, data: Data, taken: float) -> None:
        """Start a solve on this snapshot, which was `taken` at that time."""
        game, self._taken = self._game_of(data, solve), taken
        if self._commander is not None:
            self._commander.join(solve)
        self.with_inputs = {None} if self.has_input(data) else set()
        self.snapshot, self.mixed, self._claims_due_at = data, None, -math.inf
        self._lease.revoke()
        self._solver.begin(solve, game, self._wiring, is_root=self._sweep.is_root)

    def _game_of(self, data: Data, solve: Solve) -> Game:
        game, player, wiring = self._game, data.player, self._own_wiring
        if not game.is_of(player, solve.fleet_size, wiring):
            self._game = type(game)([player], solve.fleet_size, earlier=game, wiring=wiring)
        return self._game

    def has_input(self, data: Data) -> bool:
        """Whether an input has changed these data since the snapshot."""
        return data.arrived_at > self.snapshot.arrived_at

    def forecast(self, data: Data, last: Outcome, theirs: list[bytes]) -> bytes:
        """The subtree's, from these data and the children's. One that fails is left out."""
        try:
            game = self._game_of(data, self._solver.solve)
            return self._solver.forecast(game, last.foresees, theirs)
        except (SolverError, ValueError):
            return b""

    def hear(self, call: Call) -> None:
        """Pass a call's question to the solver, or its confirmation to the lease."""
        rewritten = None
        if not call.question:
            if call.confirms:
                self._lease.confirm()
        elif self._solver.is_running:
            rewritten = self._solver.hear(
                encoding.decode(self._solver.question_type, call.question)
            )
        self._sweep.pass_on(
            rewritten and encoding.encode(call._replace(question=encoding.encode(rewritten)))
        )

    def respond(self, data: Data, now: float) -> Outcome | None:
        """Report if all is at hand. The root judges instead, and that may end the solve."""
        solver, epoch = self._solver, self._sweep.notice.tree.epoch
        if not self._is_owed or self._call is None:
            return None
        is_renewal = not self._call.question
        if not is_renewal and self._own is None:
            # The question goes on down before this agent turns to it.
            self._flush()
            self._own = solver.answer() if solver.is_running else None
            if self._own is None:
                return None
            kept = (solver.solve, self.snapshot, solver.game, self._own, self._taken)
            self._kept[epoch, self._number] = kept
            if len(self._kept) > _KEPT:
                del self._kept[next(iter(self._kept))]
        if (answers := self._sweep.answers()) is None:
            return None
        below, is_root = [encoding.decode(Response, raw) for raw in answers], self._sweep.is_root
        depth, members, has_changed = self._sweep.notice.depth, 1, data is not self.source
        inputs = int(None in self.with_inputs)
        for child, each in zip(self._sweep.fixed_children or (), below, strict=True):
            depth, members = max(depth, each.depth), members + each.members
            has_changed |= each.has_changed
            if each.inputs:
                inputs += each.inputs
                self.with_inputs.add(child)
        if is_root and members != solver.solve.fleet_size:
            raise MalformedError("a link came up at one end only, and the tree has lost a branch")
        sums = None
        if self._own is not None:
            theirs = [solver.read_sums(child, each.sums) for child, each in enumerate(below)]
            sums = solver.combined(self._own.sums, theirs)
        self._is_owed = False
        self._lease.reported(now)
        claims = self._claims(below, data, now) if self._call.wants_claims else None
        stamps = self._stamps(below)
        if not is_root:
            raw = b"" if is_renewal else solver.write_sums(sums)
            response = Response(raw, members, depth, has_changed, inputs, claims, stamps)
            self._sweep.answer(encoding.encode(response))
        elif is_renewal:
            self._confirms = (
                not has_changed
                and self._call.last is not None
                and self._call.last.status is Status.CONVERGED
            )
        elif stamps is not None and stamps.earliest != stamps.latest:
            self.mixed = stamps
        elif finding := solver.judge(sums, depth):
            return self._judged(finding, has_changed, inputs)
        return None

    def _stamps(self, below: list[Response]) -> Stamps | None:
        if not self._same_stamp:
            return None
        own = Stamps(self.snapshot.stamp, self.snapshot.stamp, self.snapshot.player.name)
        return reduce(Stamps.joined, (each.stamps for each in below if each.stamps), own)

    def _claims(self, below: list[Response], data: Data, now: float) -> Claims | None:
        """The subtree's. From the whole tree's, the root makes the grant for its next call."""
        if (commander := self._commander) is None:
            return None
        sweep = self._sweep.notice.tree.epoch, self._sweep.notice.tree.root, self._number
        own = commander.claims(sweep, data.player.share, now)
        claims = reduce(Claims.joined, (each.claims for each in below if each.claims), own)
        if self._sweep.is_root:
            self._claims_due_at = now + _CLAIMS_EVERY
            self._grant = commander.grant(claims, sweep, now)
            if self._grant is not None:
                commander.take(self._grant, now, is_solving=self._own is not None)
        return claims

    def _judged(self, finding: Ending, has_changed: bool, inputs: int) -> Outcome:
        assert self._own is not None
        solve, verdict = self._solver.solve, finding.verdict
        if solve.missing:
            verdict = Verdict(Status.DEGRADED, verdict.note)
        return self.outcome_of(finding._replace(verdict=verdict))._replace(
            sweep=self._number,
            is_current=not has_changed,
            fleet_size=solve.fleet_size,
            proposal=self._own.tested(finding.choice)[1] if self._offers_proposal else None,
            foresees=finding.foresees if inputs == solve.fleet_size else b"",
        )

    def outcome_of(self, finding: Ending) -> Outcome:
        """The end of the present solve, as neighbours are told it."""
        return Outcome(
            self._sweep.notice.tree.epoch,
            self._solver.solve.number,
            finding.verdict,
            finding.iteration,
            finding.rounds,
            choice=finding.choice,
            is_own=finding.is_own,
        )

    def judged_in(self, outcome: Outcome) -> Judged | None:
        """What this agent put to the sweep that gave this outcome, if it still has that."""
        if (kept := self._kept.get((outcome.epoch, outcome.sweep))) is None:
            return None
        solve, data, game, answer, taken = kept
        if solve.number != outcome.solve:
            return None
        return Judged(solve, data, game, *answer.tested(outcome.choice), taken)

    def first_solve(self, census: Census, token: int) -> Solve:
        """At the root of a new tree: what its first solve is to be."""
        highest = Counts._make(census.highest)
        self._offers_proposal = bool(highest.will_leave) and not highest.changes
        missing, key = census.missing + census.beyond, token + self._sweep.notice.tree.epoch
        roster, market = self._membership.roster, self.snapshot.player.market
        removed = [each.name for each in roster.entries if each.standing is Standing.REMOVED]
        if wiring := wiring_of(census.interfaces, market.means, removed, self._solver.place):
            # No robot could find its part of such an answer from the prices alone.
            self._offers_proposal = False
            self._set_wiring(wiring)
        solve = Solve(
            number=highest.solve + 1,
            fleet_size=len(census.members),
            missing=missing,
            silent=census.missing,
            iteration=self._solver.next_iteration(highest.iteration),
            rounds=highest.rounds,
            session=highest.session or (0 if missing else token),
            is_afresh=bool(highest.has_failed),
            is_first=True,
            step=self._solver.next_step(),
            removed=tuple(removed) if self._solver.place else (),
            group=group_of(census.accounts, key) if missing else None,
        )
        return self.with_capacity(solve)

    def with_capacity(self, solve: Solve) -> Solve:
        """At the root: with the shares that follow from the capacity as it is now known."""
        site, share = self._membership.site_capacity, None
        if self._commander is not None and solve.missing:
            share = self._commander.limit(solve.group) / solve.fleet_size
        elif site is not None:
            share = np.array(site) / (solve.fleet_size + len(solve.missing))
        return solve._replace(capacity=site, share=None if share is None else tuple(share.tolist()))

    def next_solve(self, wanted: int, *, is_afresh: bool) -> Solve:
        """At the root, after a change: what the next solve is to be."""
        solver, self._offers_proposal = self._solver, False
        iteration = solver.next_iteration(solver.iteration)
        return self.with_capacity(solver.solve)._replace(
            number=wanted,
            iteration=iteration,
            rounds=solver.rounds,
            is_afresh=is_afresh,
            is_first=False,
            is_foreseen=solver.has_forecast,
            step=solver.next_step(),
        )

    def ask(self, last: Outcome | None, now: float) -> bool:
        """At the root: put the solver's next question, if it has one."""
        if (question := self._solver.next_question()) is not None:
            solve, is_first = self._solver.solve, not self._sweep.notice.number
            is_new_solve, self._told = self._told != solve.number, solve.number
            call = Call(
                solve,
                encoding.encode(question),
                # Whoever answers one question of this solve has heard how the last ended.
                last if is_new_solve and not solve.is_foreseen else None,
                wiring=self._wiring if is_first else None,
                wants_claims=now >= self._claims_due_at,
            )
            self._put(call, now)
        return question is not None

    def renew(self, last: Outcome, now: float) -> bool:
        """At the root: begin a sweep that renews the lease and moves holdings, if one is due."""
        if self._commander is None:
            is_due = last.status is Status.CONVERGED and self._lease.is_due(now)
        else:
            is_due = now >= self._commander.due_at or self._lease.is_due(now)
        is_due = is_due and not self._is_owed
        if is_due:
            self._put(Call(self._solver.solve, b"", last, self._confirms), now)
        return is_due

    def _put(self, call: Call, now: float) -> None:
        self._confirms = False
        self._lease.asked(now)
        self._sweep.ask(encoding.encode(call._replace(grant=self._grant)))
        self._grant = None
