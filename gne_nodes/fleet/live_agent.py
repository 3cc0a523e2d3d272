"""An agent with its changing data: what it loads at start, accepts while it runs, and saves."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gne_nodes.errors import InputError, SolverError
from gne_nodes.files.field import Field, shape_of
from gne_nodes.fleet import agent_file, membership
from gne_nodes.fleet.keeper import Keeper, checksum
from gne_nodes.fleet.membership import CAPACITY, MEMBERS, NEIGHBOURS
from gne_nodes.fleet.saved import Saved
from gne_nodes.fleet.saver import Store
from gne_nodes.game.blocks import Array
from gne_nodes.game.player import Player
from gne_nodes.motion.pilot import Pilot, held_at_start, state_of
from gne_nodes.protocol.agent import DISCOVERY, GATHERING, StateMachine
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages import cdr
from gne_nodes.protocol.messages.packets import Absence
from gne_nodes.protocol.reporter import Data
from gne_nodes.protocol.roster import Roster, Standing
from gne_nodes.protocol.state import Outlets
from gne_nodes.scenario import changes
from gne_nodes.status import Status


@dataclass(frozen=True, kw_only=True)
class Options:
    """How an agent was started."""

    stays: bool
    code_folder: Path
    overrides: Mapping[str, Any] = field(default_factory=dict)
    """Given at this start. They go ahead of saved values, and are not saved themselves."""
    records: bool = False
    gathering: float = GATHERING
    discovery: float = DISCOVERY
    saves_in_background: bool = False


_NOBODY, _NO_STAMP = Roster(), np.zeros(1)


class _Wanted(NamedTuple):
    """A change, sorted by what it acts on."""

    values: dict[str, Array]
    links: dict[str, float] | None
    members: Roster
    capacity: Array | None
    state: dict[str, Array]
    """With `keep_apart`: as it was measured."""

    @property
    def listed(self) -> dict[str, Any]:
        """The values as plain numbers and lists, as they are saved and recorded."""
        return {key: value.tolist() for key, value in self.values.items()}


def _widths(rows: Mapping[str, Array]) -> dict[str, int]:
    return {name: values.shape[1] for name, values in rows.items()}


class LiveAgent:
    """A `StateMachine` with its inputs, its parameters and its saved changes."""

    def __init__(
        self,
        config: AgentConfig,
        store: Store,
        options: Options,
        outlets: Outlets,
        *,
        token: int,
        now: float,
        warn: Callable[[str], None],
    ) -> None:
        self._config, self._store, self._options, self._warn = config, store, options, warn
        self._name, self._token = config.player.name, token
        self._keeper = Keeper(
            store,
            Saved(config.run, agent_file.seal(config)),
            in_background=options.saves_in_background,
            warn=lambda text: warn(f"{self._name}: {text}"),
        )
        self._fresh = set(options.overrides)
        self._input_at, self.input_error = math.inf, ""
        self.refused_inputs, self.refused_at = 0, -math.inf
        saved, given = self._keeper.saved, self._parsed(options.overrides)
        links = saved.neighbours if given.links is None else given.links
        roster = saved.memory.roster.merged(given.members)
        if given.capacity is not None:
            # A parameter file may be older than a cut, so the stricter counts.
            roster = roster.with_capacity(token, given.capacity, replaces=False)
        data = self._start_data(given.values | given.state)
        self.machine = StateMachine(
            config if links is None else replace(config, neighbours=links),
            data,
            outlets,
            token=token,
            now=now,
            stays=options.stays,
            memory=saved.memory._replace(roster=roster),
            keep=self._keeper.keep,
            records=options.records,
            gathering=options.gathering,
            discovery=options.discovery,
            pilot=self._pilot(data.player, outlets.clock),
        )
        self._keeper.attach(self.machine)
        has_greatest_age = options.stays and config.live.max_input_age is not None
        self.inputs_have_stopped = saved.awaits_inputs and has_greatest_age
        self.machine.links.set_inputs_stopped(self.inputs_have_stopped)

    def _pilot(self, player: Player, clock: Callable[[], float]) -> Pilot | None:
        config, plans = self._config, self._store.plans
        if config.keep_apart is None:
            return None
        memory, start = plans.load(config.run), held_at_start(player).rows
        if memory is not None and _widths(memory.held.rows) != _widths(start):
            raise InputError(
                f"the saved plan of {self._name} is of another model: remove that file"
            )
        save = partial(plans.save, config.run)
        return Pilot(player, config.keep_apart, memory, save=save, clock=clock)

    def _start_data(self, given: dict[str, Any]) -> Data:
        saved, overrides = self._keeper.saved, self._options.overrides
        if kept := list(saved.all_values):
            hidden = ", ".join(key for key in kept if key in overrides)
            but = f", but the parameters given at start go ahead of {hidden}" if hidden else ""
            self._warn(f"{self._name}: loaded {', '.join(kept)} from {self._store}{but}")
        try:
            config, folder, values = self._config, self._options.code_folder, saved.values | given
            values = {key: np.asarray(value).tolist() for key, value in values.items()}
            player = changes.changed(config.player, values, config.fleet_size, folder)
        except (InputError, SolverError) as error:
            used = ((str(self._store), saved.values), ("its parameters", given))
            sources = [source for source, values in used if values]
            raise InputError(f"{' or '.join(sources)}: {error}") from None
        return Data(player, saved.changes + bool(overrides), saved.stamp, values=values)

    def _parsed(self, wanted: Mapping[str, Any]) -> _Wanted:
        config, values, links, capacity = self._config, dict(wanted), None, None
        if wanted and not config.method.traits.takes_changes:
            raise InputError(f"{config.method.name} cannot change its game: use another algorithm")
        members = membership.read_members(values.pop(MEMBERS)) if MEMBERS in values else _NOBODY
        if NEIGHBOURS in values:
            links = membership.read_links(values.pop(NEIGHBOURS), self._name)
        if config.method.traits.needs_every_link:
            if links not in (None, config.neighbours) or members.standings != _NOBODY.standings:
                raise InputError("only newton and admm can change their links")
            links = None
        values = {key: changes.array_of(key, value) for key, value in values.items()}
        if config.live.keep_capacity:
            capacity = changes.site_capacity(config.player, values)
        state = {}
        for key in state_of(config.player).values() if config.keep_apart else ():
            if key in values:
                given = Field(np.ravel(values.pop(key)), self._name, (key,))
                state[key] = given.vector(
                    config.player.parameters[key].size, "one row of the state"
                )
        return _Wanted(values, links, members, capacity, state)

    def _with(self, wanted: _Wanted, stamp: float, arrived_at: float) -> Data:
        data, fleet_size = self.machine.data, self.machine.solver.game.fleet_size
        folder = self._options.code_folder
        player = changes.with_arrays(data.player, wanted.values, fleet_size, folder)
        return Data(player, data.changes + 1, stamp, arrived_at, {**data.values, **wanted.listed})

    def _roster_with(self, wanted: _Wanted, data: Data) -> Roster:
        known = self.machine.membership
        roster = known.with_share(data.player.share) if "share" in wanted.values else known.roster
        if wanted.capacity is not None:
            roster = roster.with_capacity(self._token, wanted.capacity, replaces=True)
        if wanted.links is not None:
            before = self.machine.links.all.keys()
            for name in wanted.links.keys() - before:
                roster = roster.with_standing(name, Standing.MEMBER)
            # With allowances, a robot that loses its links may still be using what it holds.
            for name in () if self._config.live.allowances else before - wanted.links.keys():
                roster = roster.with_standing(name, Standing.UNLINKED)
        return roster.merged(wanted.members) if wanted.members.entries else roster

    def set(self, given: Mapping[str, Any], now: float) -> str:
        """Change parameters, all or none, and only once they are saved. Gives a remark, if any."""
        machine, wanted = self.machine, self._parsed(given)
        data = self._with(wanted, machine.data.stamp, machine.data.arrived_at)
        lost, links = machine.links.marks.lost, machine.links
        roster = self._roster_with(wanted, data)
        saved = self._next(data, wanted.listed, roster)
        if wanted.links is not None:
            removed = {n: link.weight for n, link in links.named.items() if n not in links.all}
            saved = replace(saved, neighbours=removed | wanted.links)
        if not self._keeper.write(saved):
            raise InputError(self._save_error)
        self._fresh.update(given)
        if wanted.links is not None:
            machine.set_neighbours(wanted.links, now)
        if wanted.state:
            machine.measure(wanted.state, 0.0, now)
        machine.change(data, roster, now)
        if lost is None:
            return ""
        machine.restore(now)
        return (
            f"{self._name} had lost its saved changes. It goes on with what 'gne saved' now shows"
        )

    def update(self, given: Mapping[str, Any], stamp: float, now: float) -> None:
        """Take an input. It is saved within a second, unless inputs have a greatest age. What
        limits the fleet is always saved, and a cut before it counts."""
        if NEIGHBOURS in given or MEMBERS in given:
            raise InputError("an input cannot change neighbours: use 'gne add' or 'gne remove'")
        machine, wanted, stamp = self.machine, self._parsed(given), Field(stamp, "stamp").number()
        if wanted.capacity is not None and (wanted.capacity == machine.membership.capacity).all():
            wanted = wanted._replace(capacity=None)
        data, self._input_at = self._with(wanted, stamp, now), now
        roster = self._roster_with(wanted, data)
        self._save_input(wanted, data, roster)
        self._fresh.update(given)
        if wanted.state:
            machine.measure(wanted.state, stamp, now)
        if wanted.values or wanted.capacity is not None or not wanted.state:
            machine.change(data, roster, now)
        if self.inputs_have_stopped:
            self.inputs_have_stopped = False
            machine.set_inputs_stopped(False, now)

    def _save_input(self, wanted: _Wanted, data: Data, roster: Roster) -> None:
        keeper, awaits_inputs = self._keeper, self._config.live.max_input_age is not None
        kept = {key: data.values[key] for key in wanted.values}
        if awaits_inputs:
            is_new_share = "share" in kept and kept["share"] != keeper.saved.values.get("share")
            kept = {"share": kept["share"]} if is_new_share else {}
        is_known = keeper.saved.awaits_inputs if awaits_inputs else bool(wanted.state)
        if not (is_cut := self._is_a_cut(wanted, data)) and is_known and not kept:
            return
        saved = replace(self._next(data, kept, roster), awaits_inputs=awaits_inputs)
        if not (is_cut and keeper.write(saved)) and (kept or not is_known):
            # The revision rises when this is saved, and not with each input.
            keeper.saved, keeper.is_dirty = replace(saved, revision=keeper.saved.revision), True

    def _is_a_cut(self, wanted: _Wanted, data: Data) -> bool:
        machine = self.machine
        if machine.commander is None or machine.links.marks.lost:
            return False
        fall = machine.data.player.share - data.player.share
        if wanted.capacity is not None:
            fall = machine.membership.capacity - wanted.capacity
        return bool((data.player.market.signs * fall > 0).any())

    def receive_input(self, raw: bytes, now: float) -> bool:
        """A message on `input`. Whether it was taken."""
        try:
            parts = cdr.unpack_parts(raw)
            if not parts:
                raise InputError("it has no labelled part, such as cost.q, in layout.dim")
            if (stamp := parts.pop("stamp", _NO_STAMP)).size != 1:
                raise InputError(f"stamp: has {shape_of(stamp)}, but needs one number")
            self.update(parts, stamp.item(), now)
        except (cdr.MalformedError, InputError, SolverError) as error:
            self.refused_inputs, self.refused_at = self.refused_inputs + 1, now
            # The cause may quote a value, and diagnostics are public.
            cause = "its cause is private" if self._config.private else error
            self.input_error = f"refused an input: {cause}"
            return False
        return True

    def _next(self, data: Data, values: dict[str, Any], roster: Roster) -> Saved:
        saved, lost = self._keeper.saved, self.machine.links.marks.lost
        return replace(
            saved,
            revision=max(saved.revision, lost.revision if lost else 0) + 1,
            changes=data.changes,
            stamp=data.stamp,
            values=saved.values | values,
            memory=self.machine.memory._replace(roster=roster),
        )

    def tick(self, now: float) -> float:
        """Do what is due. Gives the seconds until the next tick."""
        machine, keeper, lost = self.machine, self._keeper, self.machine.links.marks.lost
        if not machine.has_chores(now):
            return machine.tick(now)
        if lost is not None and self._has_made_good(lost.keys):
            keeper.saved = replace(keeper.saved, revision=max(keeper.saved.revision, lost.revision))
            keeper.is_dirty = True
            machine.restore(now)
        elif lost is not None and not machine.stays:
            machine.stop(Status.STALLED, self.trouble)
        most_age = self._config.live.max_input_age
        if most_age and not self.inputs_have_stopped and now - self._input_at > most_age:
            self.inputs_have_stopped = True
            machine.set_inputs_stopped(True, now)
        keeper.tick(now)
        return machine.tick(now)

    def _has_made_good(self, lost_keys: int) -> bool:
        """Whether every lost value has been given anew, as by a stream of inputs."""
        given = (
            self._fresh - {CAPACITY, MEMBERS} if self._config.live.keep_capacity else self._fresh
        )
        if self._config.live.max_input_age is None or self._input_at == math.inf:
            return checksum(given) == lost_keys
        return lost_keys in (checksum(given), checksum(given & {"share"}), checksum(()))

    def save(self) -> None:
        """Whatever is not yet on the disk, before the agent ends."""
        self._keeper.close()

    @property
    def _save_error(self) -> str:
        return (
            f"{self._name} cannot save its changes to {self._store}: {self._keeper.failure}. Make "
            "room there, or start it with --state-dir"
        )

    @property
    def trouble(self) -> str:
        """What an operator must see to."""
        absence, saved = self.machine.links.absence, self._keeper.saved
        if absence is Absence.INPUTS_STOPPED:
            return (
                f"{self._name} has had no input for {self._config.live.max_input_age:g} s, so it "
                "stays out of the fleet: see to its controller"
            )
        if absence is Absence.LOST_CHANGES:
            return (
                f"{self._name} has lost changes that it had saved in {self._store}, so it stays "
                "out of the fleet: restore that file and restart it, set them again with "
                "'gne set', or give them up with 'gne saved FILE --discard'"
            )
        # A fleet that nobody has changed finds its members again from the robots' files.
        has_something_to_lose = saved.revision or saved.seen or self.machine.commander
        return self._save_error if self._keeper.failure and has_something_to_lose else ""

    def record_of(self, data: Data) -> str:
        """The record of changed data that goes on `<agent>/changes`."""
        return changes.Record(self._config.run, self._token, data.changes, dict(data.values)).text()
