"""One robot's side of keeping apart: the plan that it holds, and what it knows of the others'."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.interface import Candidate
from gne_nodes.game.blocks import Array, length
from gne_nodes.game.game import Game
from gne_nodes.game.parts import variables_in
from gne_nodes.game.player import Player
from gne_nodes.game.wiring import Role
from gne_nodes.motion import settings
from gne_nodes.motion.nearest import nearest_plan
from gne_nodes.motion.records import Feedback, Instruction, Sighting, Stage, Standing
from gne_nodes.motion.settings import KeepApart
from gne_nodes.motion.tracks import Track

_REMEMBERED = 2.0  # seconds of its past track, with which late measurements are compared


class Held(NamedTuple):
    """A plan, as the rows of each variable of the state. The first row is where it begins."""

    revision: int
    first: int
    rows: dict[str, Array]
    has_moved: bool = False


class Memory(NamedTuple):
    """What a restart must not forget."""

    held: Held
    sightings: dict[str, Sighting]


class Plan(NamedTuple):
    """What a controller follows. `action` is empty for a stop."""

    track: Track
    action: Array


def state_of(player: Player) -> dict[str, str]:
    """The name of the parameter, for each variable of the state."""
    return {} if player.program is None else dict(player.program.state)


def held_at_start(player: Player) -> Held:
    """At rest, where the model's parameters say."""
    return Held(0, 0, {v: player.parameters[p].reshape(1, -1) for v, p in state_of(player).items()})


class Pilot:
    """`save` puts a `Memory` on the disk, and gives the cause if it cannot."""

    def __init__(
        self,
        player: Player,
        keep_apart: KeepApart,
        memory: Memory | None,
        *,
        save: Callable[[Memory], str],
        clock: Callable[[], float],
    ) -> None:
        self._name, self._state = player.name, state_of(player)
        self._keep_apart, self._save, self._clock = keep_apart, save, clock
        self.held, self._sightings = memory or Memory(held_at_start(player), {})
        self._recent = self.track
        self._offer: tuple[Held, Array] | None = None
        self._is_agreed = self._is_unplaced = self._waits = False
        self._stopped_at = self._pushed_since = math.inf
        self._measured_at, self._save_failure, self._strayed_by = -math.inf, "", 0.0

    @property
    def track(self) -> Track:
        """The positions of the held plan."""
        return self._track_of(self.held)

    def _track_of(self, held: Held) -> Track:
        return Track(held.first, held.rows[self._keep_apart.variable])

    def state_at(self, step: int) -> dict[str, Array]:
        """The values of the state's parameters, for a plan that begins then."""
        rows = self.held.rows
        return {
            p: Track(self.held.first, rows[v]).window(step, 1)[0] for v, p in self._state.items()
        }

    def started(self, player: Player, step: int) -> Player:
        """The robot's model, for a plan that begins then."""
        values = {
            p: row.reshape(player.parameters[p].shape) for p, row in self.state_at(step).items()
        }
        return player.at({**player.parameters, **values})

    def answer(
        self, instruction: Instruction, first: int, game: Game, decision: Callable[[int], Candidate]
    ) -> Feedback:
        """In the step whose plans begin at `first`. `decision` gives a trial of its solve."""
        if instruction.stage is Stage.GATHER:
            return self._gathered(instruction.named)
        if instruction.stage is Stage.OFFER:
            return self._offered(instruction, first, game, decision(instruction.choice))
        if self._is_unplaced:
            return Feedback()
        sightings = self._sightings | {each.name: each for each in instruction.sightings}
        is_saved = self._saved(self.held, sightings)
        self._is_agreed = is_saved and self._name not in instruction.named
        return Feedback(saved=int(is_saved))

    def begin(self) -> None:
        """A new step begins, from the plan that is held now. No earlier offer can be taken."""
        self._offer, self._is_agreed, self._began_with = None, False, self.held

    def _gathered(self, named: tuple[str, ...]) -> Feedback:
        held = self._began_with
        is_stopped = self._measured_at - self._stopped_at < settings.STILL_FOR
        is_stopped = is_stopped and math.isfinite(self._stopped_at)
        own = Standing(
            self._name,
            held.revision,
            self._track_of(held),
            self._clock(),
            held.has_moved,
            is_stopped,
        )
        return Feedback((own,), tuple(self._sightings[n] for n in named if n in self._sightings))

    def _offered(self, order: Instruction, first: int, game: Game, decision: Candidate) -> Feedback:
        is_current, self._waits = self.held is self._began_with, self._name in order.named
        self._is_unplaced = is_current and self._name in order.unplaced
        if self._is_unplaced:
            return Feedback()
        if not self.held.revision:
            self._saved(self.held._replace(revision=self._next_revision()), self._sightings)
        held, variable, action = self.held, self._keep_apart.variable, decision.action[0]
        player = game.players[0]
        parts = next((each for each in order.parts if each.name == self._name), None)
        plan = action if parts is None else nearest_plan(player, variable, action, parts)
        tracks = [self.track]
        if plan is not None and is_current and held.revision and not self._waits:
            start, values = self.state_at(first), variables_in(player.parts, plan)
            rows = {
                name: np.vstack([start[parameter], values[name].reshape(len(values[name]), -1)])
                for name, parameter in self._state.items()
            }
            self._offer = (
                Held(self._next_revision(), first, rows, True),
                plan[: player.shown].copy(),
            )
            tracks.append(self._track_of(self._offer[0]))
        self._watch_progress(tracks[-1].rows[-1] - tracks[-1].window(first, 1)[0], game, decision)
        return Feedback(sightings=(Sighting(self._name, held.revision, tuple(tracks)),))

    def _watch_progress(self, way: Array, game: Game, decision: Candidate) -> None:
        assert game.wiring is not None
        roles = [port.role for port in game.wiring.ports for _ in range(port.size)]
        force = length(decision.ports[np.array(roles) == Role.PLACE])
        is_slow = length(way) < settings.STUCK_MOVE * self._keep_apart.distance
        is_held_back = is_slow and force > 0
        self._pushed_since = min(self._pushed_since, self._clock()) if is_held_back else math.inf

    def _next_revision(self) -> int:
        """By the clock too, so that it also rises for a robot that has lost its disk."""
        return max(self.held.revision + 1, int(1000 * self._clock()))

    def _saved(self, held: Held, sightings: dict[str, Sighting]) -> bool:
        self._save_failure = self._save(Memory(held, sightings))
        if not self._save_failure:
            self.held, self._sightings = held, sightings
        return not self._save_failure

    def take(self) -> Plan | None:
        """The verdict of the step has come. Gives the new plan, if it is agreed and not too
        late."""
        offer, self._offer = self._offer, None
        if offer is None or not self._is_agreed:
            return None
        (held, action), before = offer, self.held
        begins_at = held.first * self._keep_apart.step
        if self._clock() >= begins_at or not self._saved(held, self._sightings):
            return None
        if self._clock() >= begins_at:
            # The disk was too slow.
            self._saved(before, self._sightings)
            self.held = before
            return None
        since = int((self._clock() - _REMEMBERED) / self._keep_apart.step)
        self._recent, self._stopped_at = self._recent.replaced_by(self.track, since), math.inf
        return Plan(self.track, action)

    def measure(self, values: Mapping[str, Array], at: float) -> Plan | None:
        """Take the robot's state at that time. Gives a stop, if it has strayed from its plan."""
        variable, step = self._keep_apart.variable, self._keep_apart.step
        if (position := values.get(self._state[variable])) is None:
            return None
        now = self._measured_at = self._clock()
        # A stamp that is no recent time may be a count, and the input is then taken to be fresh.
        at = at if at > 0 and 0 <= now - at < _REMEMBERED else now
        off = length(position - self._recent.at(at / step))
        if off <= self._keep_apart.stray and self.held.revision:
            return None
        rows = {name: rows[-1:] for name, rows in self.held.rows.items()} | {
            variable: position[None]
        }
        was_moving = self.held.has_moved
        stop = Held(
            self._next_revision(), math.floor(now / step) + 1, rows, was_moving or self._is_unplaced
        )
        # It holds whether or not the disk takes it.
        self._saved(stop, self._sightings)
        self.held, self._offer, self._is_unplaced = stop, None, False
        self._recent = self.track
        if not was_moving:
            return None
        self._stopped_at, self._strayed_by = now, off
        return Plan(self.track, np.zeros(0))

    @property
    def is_held_back(self) -> bool:
        """Whether its latest plan stands still, against a force from its rows."""
        return math.isfinite(self._pushed_since)

    @property
    def is_stuck(self) -> bool:
        """Whether other robots or obstacles have long kept it from where its cost draws it."""
        return self._clock() - self._pushed_since >= settings.STUCK_AFTER

    def troubles(self) -> dict[str, str]:
        """What an operator should know, by a key that stays while the trouble does."""
        parameter, found = self._state[self._keep_apart.variable], {}
        if self._save_failure:
            found["plans"] = f"it cannot save its plans, so it takes none: {self._save_failure}"
        if self._is_unplaced:
            found["unplaced"] = (
                "it has lost its saved plan, and does not know where it is: give it its position, "
                f"as '{parameter}' in an input or by 'gne set'"
            )
        elif math.isfinite(self._stopped_at):
            found["strayed"] = (
                f"it strayed {self._strayed_by:.3g} from its plan, and was stopped. It goes on "
                f"once "
                f"'{parameter}' has shown it at rest for {settings.STILL_FOR:g} s"
            )
        elif self._waits:
            found["waits"] = "it gets no plan until its place is clear"
        elif self.is_stuck:
            found["stuck"] = (
                "it is stuck: other robots or obstacles keep it from where it wants to go"
            )
        return found
