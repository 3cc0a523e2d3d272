"""An agent with its changing data: what it loads at start, accepts while it runs, and saves."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gne_nodes.errors import InputError, SolverError
from gne_nodes.files.field import Field
from gne_nodes.fleet import agent_file, changes, membership
from gne_nodes.fleet.membership import NEIGHBOURS
from gne_nodes.fleet.saved import Saved
from gne_nodes.fleet.saver import Saver, Store
from gne_nodes.protocol.agent import GATHERING, Outlets, StateMachine
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages import cdr
from gne_nodes.protocol.messages.packets import SaveMark
from gne_nodes.protocol.reporter import Data
from gne_nodes.status import Status

_SAVE_EVERY = 1.0


@dataclass(frozen=True, kw_only=True)
class Options:
    """How an agent was started."""

    stays: bool
    code_folder: Path
    overrides: Mapping[str, Any] = field(default_factory=dict)
    """Given at this start. They go ahead of saved values, and are not saved themselves."""
    records: bool = False
    gathering: float = GATHERING
    saves_in_background: bool = False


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
        self._saved = self._load()
        self._values: dict[str, Any] = {}
        self._fresh: set[str] = set()
        self._saver = Saver(store, in_background=options.saves_in_background)
        self._is_dirty, self._saved_at, self._revision = False, -math.inf, self._saved.revision
        self._input_at, self.inputs_have_stopped = math.inf, False
        self.input_error = self.save_error = ""
        self.refused_inputs, self.refused_at = 0, -math.inf
        data, links = self._start_data()
        self.machine = StateMachine(
            config if links is None else replace(config, neighbours=links),
            data,
            outlets,
            token=token,
            now=now,
            stays=options.stays,
            records=options.records,
            gathering=options.gathering,
        )
        self.machine.links.marks.loaded_revision = self._saved.revision
        self.machine.links.marks.remembered = dict(self._saved.seen)
        self._advertise(self._saved)

    def _load(self) -> Saved:
        blank = Saved(self._config.run, agent_file.seal(self._config))
        saved = self._store.load() or blank
        if (saved.run, saved.seal) == (blank.run, blank.seal):
            return saved
        if saved.changes:
            self._warn(f"{self._name}: {self._store} is from another split, and is not used")
        return replace(blank, seen=saved.seen) if saved.run == blank.run else blank

    def _start_data(self) -> tuple[Data, dict[str, float] | None]:
        saved, overrides = self._saved, self._options.overrides
        given, links = self._parsed(overrides)
        self._values, self._fresh = saved.values | given, set(overrides)
        if kept := list(saved.all_values):
            hidden = ", ".join(key for key in kept if key in overrides)
            but = f", but the parameters given at start go ahead of {hidden}" if hidden else ""
            self._warn(f"{self._name}: loaded {', '.join(kept)} from {self._store}{but}")
        try:
            config, folder = self._config, self._options.code_folder
            player = changes.changed(config.player, self._values, config.fleet_size, folder)
        except (InputError, SolverError) as error:
            used = ((str(self._store), saved.values), ("its parameters", given))
            sources = [source for source, values in used if values]
            raise InputError(f"{' or '.join(sources)}: {error}") from None
        data = Data(player, saved.changes + bool(overrides), saved.stamp, values=self._values)
        return data, saved.neighbours if links is None else links

    def _parsed(self, wanted: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, float] | None]:
        method, links = self._config.method, None
        if wanted and not method.traits.takes_changes:
            raise InputError(f"{method.name} cannot change its game: use another algorithm")
        if NEIGHBOURS in wanted:
            links = membership.read_links(wanted[NEIGHBOURS], self._name)
            if method.traits.needs_every_link:
                if links != self._config.neighbours:
                    raise InputError("only newton and admm can change their links")
                links = None
        return {k: changes.numbers(k, v) for k, v in wanted.items() if k != NEIGHBOURS}, links

    def _with(self, values: dict[str, Any]) -> Data:
        data, fleet_size = self.machine.data, self.machine.solver.game.fleet_size
        player = changes.changed(data.player, values, fleet_size, self._options.code_folder)
        return data._replace(player=player, changes=data.changes + 1, values=self._values | values)

    def set(self, wanted: Mapping[str, Any], now: float) -> str:
        """Change parameters, all or none, and only once they are saved. Gives a remark, if any."""
        values, links = self._parsed(wanted)
        data, lost = self._with(values), self.machine.links.marks.lost
        neighbours = self._saved.neighbours if links is None else links
        saved = replace(self._next(data, values), neighbours=neighbours)
        self._finish_saving(waits=True)
        self._saver.begin(saved)
        if cause := self._finish_saving(waits=True):
            raise InputError(cause)
        self._is_dirty = False
        self._accept(saved, data, wanted, now)
        if links is not None:
            self.machine.set_neighbours(links, now)
        if lost is None:
            return ""
        self.machine.restore(now)
        return (
            f"{self._name} had lost its saved changes. It goes on with what 'gne saved' now shows"
        )

    def update(self, wanted: Mapping[str, Any], stamp: float, now: float) -> None:
        """Take an input. It is saved within a second, unless inputs have a greatest age."""
        if NEIGHBOURS in wanted:
            raise InputError("an input cannot change neighbours: use 'gne add' or 'gne remove'")
        values, stamp = self._parsed(wanted)[0], Field(stamp, "stamp").number()
        data = self._with(values)._replace(stamp=stamp, arrived_at=now)
        saved, self._input_at = self._saved, now
        if self._config.live.max_input_age is None:
            # The revision rises when this is saved, and not with each input.
            saved, self._is_dirty = replace(self._next(data, values), revision=saved.revision), True
        self._accept(saved, data, wanted, now)
        if self.inputs_have_stopped:
            self.inputs_have_stopped = False
            self.machine.set_inputs_stopped(False, now)

    def receive_input(self, raw: bytes, now: float) -> bool:
        """A message on `input`. Whether it was taken."""
        try:
            parts = cdr.unpack_parts(raw)
            if not parts:
                raise InputError("it has no labelled part, such as cost.q, in layout.dim")
            stamp = Field(parts.pop("stamp", 0.0), "stamp").vector(1, "a stamp").item()
            self.update(parts, stamp, now)
        except (cdr.MalformedError, InputError, SolverError) as error:
            self.refused_inputs, self.refused_at = self.refused_inputs + 1, now
            # The cause may quote a value, and diagnostics are public.
            cause = "its cause is private" if self._config.private else error
            self.input_error = f"refused an input: {cause}"
            return False
        return True

    def _next(self, data: Data, values: dict[str, Any]) -> Saved:
        saved, lost = self._saved, self.machine.links.marks.lost
        return replace(
            saved,
            revision=max(saved.revision, lost.revision if lost else 0) + 1,
            changes=data.changes,
            stamp=data.stamp,
            values=saved.values | values,
        )

    def _accept(self, saved: Saved, data: Data, keys: Iterable[str], now: float) -> None:
        self._saved, self._values = saved, dict(data.values)
        self._fresh.update(keys)
        self.machine.change(data, now)

    def _finish_saving(self, *, waits: bool = False) -> str:
        """Take the result of a save that has ended, and give its error. Neighbours hear only of
        what is on the disk, so a robot that cannot save has nothing to lose."""
        if (result := self._saver.finished(waits=waits)) is None:
            return ""
        saved, cause = result
        self.save_error = cause and (
            f"{self._name} cannot save its changes to {self._store}: {cause}. Make room there, or "
            "start it with --state-dir"
        )
        if cause:
            self._is_dirty = self._is_dirty or self._saved.revision > self._revision
        elif saved.revision != self._revision:
            self._advertise(saved)
        return self.save_error

    def _advertise(self, saved: Saved) -> None:
        self._revision = saved.revision
        keys = _checksum(saved.all_values)
        self.machine.links.marks.own = SaveMark(saved.seal, self._token, saved.revision, keys)
        self.machine.links.greet_soon()

    def tick(self, now: float) -> float:
        """Gives the seconds until the next."""
        machine, lost = self.machine, self.machine.links.marks.lost
        # A stream of inputs that has given every lost value anew has made the loss good.
        if lost is not None and _checksum(self._fresh) == lost.keys:
            self._saved = replace(self._saved, revision=max(self._saved.revision, lost.revision))
            self._is_dirty = True
            machine.restore(now)
        elif lost is not None and not machine.stays:
            machine.stop(Status.STALLED, self.trouble)
        most_age = self._config.live.max_input_age
        if most_age and not self.inputs_have_stopped and now - self._input_at > most_age:
            self.inputs_have_stopped = True
            machine.set_inputs_stopped(True, now)
        self._finish_saving()
        if now - self._saved_at >= _SAVE_EVERY and self._saver.is_idle:
            self._begin_saving(now)
        return machine.tick(now)

    def save(self, now: float) -> None:
        """Whatever is not yet on the disk, before the agent ends."""
        self._finish_saving(waits=True)
        self._saver.close()
        self._begin_saving(now)
        self._finish_saving(waits=True)

    def _begin_saving(self, now: float) -> None:
        links, before = self.machine.links, self._saved
        if links.refused_by or links.marks.lost:
            return
        seen = {name: mark for name, mark in links.marks.remembered.items() if name in links.all}
        if self._is_dirty or seen != before.seen:
            self._saved = replace(before, revision=before.revision + self._is_dirty, seen=seen)
            self._is_dirty, self._saved_at = False, now
            self._saver.begin(self._saved)

    @property
    def trouble(self) -> str:
        """What an operator must see to."""
        if self.inputs_have_stopped:
            return (
                f"{self._name} has had no input for {self._config.live.max_input_age:g} s, so it "
                "stays out of the fleet: see to its controller"
            )
        if self.machine.links.marks.lost is None:
            return self.save_error
        return (
            f"{self._name} has lost changes that it had saved in {self._store}, so it stays out of "
            "the fleet: restore that file and restart it, set them again with 'gne set', or give "
            "them up with 'gne saved FILE --discard'"
        )

    def record_of(self, data: Data) -> str:
        """For `<agent>/changes`."""
        return changes.Record(self._config.run, self._token, data.changes, dict(data.values)).text()


def _checksum(keys: Iterable[str]) -> int:
    return zlib.crc32(" ".join(sorted(keys)).encode(errors="replace"))
