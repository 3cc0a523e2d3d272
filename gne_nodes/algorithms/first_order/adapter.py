"""Runs a user's `Algorithm` as a lock-step method, and checks all that it gives."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cache, partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.first_order.method import LockstepMethod, explicit
from gne_nodes.algorithms.first_order.public import MIXINGS, Algorithm, FleetFacts, LocalGame
from gne_nodes.algorithms.interface import Candidate, Condition, Driver, Spectrum, Steps, Traits
from gne_nodes.errors import InputError, SolverError
from gne_nodes.files.field import suggestion
from gne_nodes.game.blocks import Array


class Adapter(LockstepMethod):
    """`adapted` makes a subclass of this for each `Algorithm`."""

    users_class: ClassVar[type[Algorithm]]
    traits = Traits(
        driver=Driver.LOCKSTEP,
        takes_one_way_links=True,
        takes_changing_links=True,
        reveals="may send actions",
        takes_private_agents=False,
    )
    explicit_keys = ()
    step_keys = {}

    def __init__(self, game: DenseGame, steps: Steps, degrees: Array) -> None:
        self._own: Algorithm | None = None
        super().__init__(game, steps, degrees)
        self._aggregate, self._multiplier = game.contribute(game.start), np.zeros_like(game.share)
        self.outgoing = np.zeros((game.count, 0))
        self._failure: SolverError | None = None
        try:
            self.warm_start()
        except SolverError as error:
            # The run reports it, once there is a run.
            self._failure = error

    @classmethod
    def check_steps(cls, given: Collection[str]) -> None:
        """`tune` does this, since the automatic steps have names too."""

    @classmethod
    def tune(cls, game: DenseGame, graph: Spectrum, modulus: float, request: Any) -> Steps:
        if request == "certified":
            raise InputError(f"{cls.name} has no certified steps: use auto, or give them by name")
        facts = FleetFacts(game, partial(graph.spectral_gap, cls.users_class.mixing))
        try:
            automatic = dict(cls.users_class.automatic_steps(facts))
        except Exception as error:
            raise InputError(f"{cls.name} failed in automatic_steps(): {_cause(error)}") from error
        steps, given = (
            {**cls.users_class.defaults, **automatic},
            {} if request == "auto" else request,
        )
        for key in given:
            if key not in steps:
                raise InputError(f"{key} is no step of {cls.name}. {suggestion(key, steps)}")
            steps[key] = explicit(given, key)
        for key, value in steps.items():
            is_number = np.asarray(value).dtype.kind in "fiu" and np.isfinite(value).all()
            if not is_number or np.shape(value) not in ((), (game.constraints,)):
                raise InputError(f"the step {key} of {cls.name} must be a finite number")
        return Steps(
            algorithm=cls.name,
            rule="auto" if automatic and len(automatic) == len(steps) and not given else "explicit",
            common={key: float(value) for key, value in steps.items() if not np.ndim(value)},
            own={},
            rows={key: np.array(value, float) for key, value in steps.items() if np.ndim(value)},
        )

    @staticmethod
    def conditions(
        game: DenseGame, graph: Spectrum, modulus: float, steps: Steps
    ) -> list[Condition]:
        return [Condition("a proof; the package knows of none for this algorithm", False)]

    def width(self, round_number: int) -> int:
        return int(self.outgoing.shape[1])

    def _prepare(self) -> None:
        factor, defaults = self.pace.step_factor, self.users_class.defaults
        given: dict[str, Any] = {**self.steps.common, **self.steps.rows}
        self._steps: dict[str, Any] = {key: factor * value for key, value in given.items()}
        for key, value in self._steps.items():
            # A count that was given as a whole number stays one.
            if type(defaults.get(key)) is int and not np.ndim(value) and not value % 1:
                self._steps[key] = int(value)
        if self._own is not None and factor != self._factor:
            self._own.steps = self._steps
        self._factor: float = factor

    def resume(self, earlier: Candidate) -> None:
        self.action, self._multiplier = self.game.sets.project(earlier.action), earlier.multiplier
        if self._failure is None:
            self.warm_start()

    def warm_start(self) -> None:
        def start() -> Any:
            self._own = own = self.users_class()
            own.game, own.steps = LocalGame(self.game, self.action), dict(self._steps)
            own.action, own.multiplier = self.action.copy(), self._multiplier.copy()
            own.aggregate = own.game.contribute(self.action)
            return own.start()

        self._take("start", start, None)

    def advance(self, spread: Array) -> None:
        if self._failure is not None:
            raise self._failure
        assert self._own is not None
        self._take("step", partial(self._own.step, spread), self.outgoing.shape[1])

    def _take(self, method: str, call: Callable[[], Any], width: int | None) -> None:
        """Nothing changes unless all is in order."""
        game = self.game
        try:
            message = call()
        except (Exception, SystemExit) as error:
            raise self._error(method, None, _cause(error)) from error
        wanted = {
            "the message": (message, width),
            "self.action": (getattr(self._own, "action", None), game.dimension),
            "self.aggregate": (getattr(self._own, "aggregate", None), game.aggregate_size),
            "self.multiplier": (getattr(self._own, "multiplier", None), game.constraints),
        }
        self.outgoing, self.action, self._aggregate, self._multiplier = (
            self._checked(method, what, *given) for what, given in wanted.items()
        )

    def _checked(self, method: str, what: str, given: Any, width: int | None) -> Array:
        needs = f"a row per agent held, ({self.game.count}, {'any' if width is None else width})"
        if not isinstance(given, np.ndarray | list | tuple | Real):
            raise self._error(
                method, None, f"{what} is {type(given).__name__}, but must be {needs}"
            )
        try:
            values = np.asarray(given).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            raise self._error(method, None, f"{what} is not an array of real numbers") from None
        if (
            values.ndim != 2
            or values.shape != (self.game.count, width or values.shape[1])
            or (width == 0 and values.size)
        ):
            raise self._error(
                method, None, f"{what} has the shape {values.shape}, but needs {needs}"
            )
        if not np.isfinite(values).all():
            row = int(np.isfinite(values).all(1).argmin())
            raise self._error(method, row, f"{what} has NaN or infinity")
        return values

    def _error(self, method: str, row: int | None, cause: str) -> SolverError:
        names = self.game.names
        who = names[row or 0]
        if row is None and len(names) > 1:
            who = f"{names[0]} to {names[-1]}, which the simulator holds together,"
        return SolverError(f"the algorithm {self.name} failed for {who} in {method}(): {cause}")

    def candidate(self) -> Candidate:
        game, action = self.game, self.action
        excess, multiplier = game.use(action) - game.share, game.market.allowed(self._multiplier)
        balance, level = game.contribute(action), np.zeros_like(excess)
        return Candidate(
            action, self._aggregate, multiplier, balance, excess, level, self.lipschitz
        )

    def __copy__(self) -> Adapter:
        """For a replay that tries several messages. The user's arrays may change in place."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        if self._own is not None:
            twin._own = copy.deepcopy(self._own, {id(self._own.game): self._own.game})
        return twin


def _cause(error: BaseException) -> str:
    return str(error) if isinstance(error, SolverError) else f"{type(error).__name__}: {error}"


@cache
def adapted(users_class: Any, name: str) -> type[Adapter]:
    """Raises `InputError` if it is no `Algorithm`, or declares something wrong."""
    if not (isinstance(users_class, type) and issubclass(users_class, Algorithm)):
        raise InputError(f"{name} is not a subclass of gne_nodes.Algorithm")
    mixing = users_class.mixing
    if mixing not in MIXINGS:
        raise InputError(f"{name} has the mixing {mixing!r}. {suggestion(str(mixing), MIXINGS)}")
    if not isinstance(users_class.defaults, Mapping):
        raise InputError(f"the defaults of {name} must be a mapping from names to numbers")
    traits = replace(Adapter.traits, takes_one_way_links=mixing in ("row", "column"))
    declared = {"name": name, "traits": traits, "users_class": users_class, "mixing": mixing}
    return type(users_class.__name__, (Adapter,), declared)
