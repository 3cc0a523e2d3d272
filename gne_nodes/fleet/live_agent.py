"""An agent with its changing data: what it loads at start, accepts while it runs, and saves."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

from gne_nodes.errors import InputError, SolverError
from gne_nodes.files.field import Field
from gne_nodes.fleet import agent_file, changes, membership
from gne_nodes.fleet.membership import NEIGHBOURS
from gne_nodes.fleet.saved import Saved
from gne_nodes.game.player import Player
from gne_nodes.protocol.agent import GATHERING, Outlets, StateMachine
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.messages import cdr
from gne_nodes.protocol.messages.packets import SaveMark
from gne_nodes.protocol.reporter import Data
from gne_nodes.status import Status

_SAVE_EVERY = 1.0


class Store(Protocol):
    def load(self) -> Saved | None: ...
    def save(self, saved: Saved) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Options:
    stays: bool
    code_folder: Path
    overrides: Mapping[str, Any] = field(default_factory=dict)
    """Given at this start. They go ahead of saved values, and are not saved themselves."""
    records: bool = False
    gathering: float = GATHERING


class LiveAgent:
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
        self._is_dirty, self._saved_at = False, -math.inf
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
        self._advertise()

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
            but = f", but the parameters given at start go ahead of {hidden}" * bool(hidden)
            self._warn(f"{self._name}: loaded {', '.join(kept)} from {self._store}{but}")
        try:
            player = self._changed(self._config.player, self._values, self._config.fleet_size)
        except (InputError, SolverError) as error:
            sources = [str(self._store)] * bool(saved.values) + ["its parameters"] * bool(given)
            raise InputError(f"{' or '.join(sources)}: {error}") from None
        data = Data(player, saved.changes + bool(overrides), saved.stamp, values=self._values)
        return data, saved.neighbours if links is None else links

    def _parsed(self, wanted: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, float] | None]:
        method, links = self._config.method, None
        if wanted and not method.traits.takes_changes:
            raise InputError(f"{method.name} cannot change its game: use another algorithm")
        if NEIGHBOURS in wanted:
            if method.traits.needs_every_link:
                raise InputError("only newton and admm can change their links")
            links = membership.read_links(wanted[NEIGHBOURS], self._name)
        return {k: changes.numbers(k, v) for k, v in wanted.items() if k != NEIGHBOURS}, links

    def _changed(self, player: Player, values: Mapping[str, Any], fleet_size: int) -> Player:
        if not values:
            return player
        return changes.changed(player, values, fleet_size, self._options.code_folder)

    def _with(self, values: dict[str, Any]) -> Data:
        machine = self.machine
        player = self._changed(machine.data.player, values, machine.solver.game.fleet_size)
        count = machine.data.changes + 1
        return machine.data._replace(player=player, changes=count, values=self._values | values)

    def set(self, wanted: Mapping[str, Any], now: float) -> str:
        """Change parameters, all or none, and only once they are saved. Gives a remark, if any."""
        values, links = self._parsed(wanted)
        data, lost = self._with(values), self.machine.links.marks.lost
        neighbours = self._saved.neighbours if links is None else links
        saved = replace(self._next(data, values), neighbours=neighbours)
        if not self._save(saved, now):
            raise InputError(self.save_error)
        self._accept(saved, data, wanted, now)
        self._advertise()
        if links is not None:
            self.machine.set_neighbours(links, now)
        if lost is None:
            return ""
        self.machine.restore(now)
        return (
            f"{self._name} had lost its saved changes. It goes on with what 'gne saved' now shows"
        )

    def update(self, wanted: Mapping[str, Any], stamp: float, now: float) -> None:
        """Take an input. It is saved within a second."""
        if NEIGHBOURS in wanted:
            raise InputError("an input cannot change neighbours: use 'gne add' or 'gne remove'")
        values, stamp = self._parsed(wanted)[0], Field(stamp, "stamp").number()
        data = self._with(values)._replace(stamp=stamp, arrived_at=now)
        # The revision rises when this is saved, and not with each input.
        saved = replace(self._next(data, values), revision=self._saved.revision)
        self._is_dirty = True
        self._accept(saved, data, wanted, now)

    def receive_input(self, raw: bytes, now: float) -> None:
        try:
            parts = cdr.unpack_parts(raw)
            if not parts:
                raise InputError("it has no labelled part, such as cost.q, in layout.dim")
            stamp = Field(parts.pop("stamp", 0.0), "stamp").vector(1, "a stamp").item()
            self.update(parts, stamp, now)
        except (cdr.MalformedError, InputError, SolverError) as error:
            self.refused_inputs, self.refused_at = self.refused_inputs + 1, now
            self.input_error = f"refused an input: {error}"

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

    def _save(self, saved: Saved, now: float) -> bool:
        try:
            self._store.save(saved)
        except OSError as error:
            self.save_error = (
                f"{self._name} cannot save its changes to {self._store}: {error.strerror}. Make "
                "room there, or start it with --state-dir"
            )
            return False
        finally:
            self._saved_at = now
        self.save_error, self._is_dirty = "", False
        return True

    def _advertise(self) -> None:
        saved = self._saved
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
        if now - self._saved_at >= _SAVE_EVERY:
            self.save(now)
        return machine.tick(now)

    def save(self, now: float) -> None:
        """Whatever is not yet on the disk."""
        links, before = self.machine.links, self._saved
        if links.refused_by or links.marks.lost:
            return
        seen = {name: mark for name, mark in links.marks.remembered.items() if name in links.all}
        if self._is_dirty or seen != before.seen:
            # The revision rises even if saving fails, so that a restart is seen to have lost it.
            self._saved = replace(before, revision=before.revision + self._is_dirty, seen=seen)
            self._save(self._saved, now)
            if self._saved.revision != before.revision:
                self._advertise()

    @property
    def trouble(self) -> str:
        """What an operator must see to."""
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
