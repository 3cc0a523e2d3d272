"""Feeds one agent what it was sent in a recorded run, and compares what it sends."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from itertools import product
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms.first_order.dense_game import DenseGame
from gne_nodes.algorithms.first_order.method import LockstepMethod
from gne_nodes.algorithms.interface import Driver
from gne_nodes.algorithms.newton.agents import Agents
from gne_nodes.algorithms.newton.nearest import is_a_response
from gne_nodes.errors import SolverError
from gne_nodes.game.blocks import Array
from gne_nodes.game.game import Game
from gne_nodes.game.player import Player
from gne_nodes.protocol.config import AgentConfig
from gne_nodes.protocol.drivers import newton
from gne_nodes.protocol.drivers.admm_steps import Input, LinkedAdmm, Step
from gne_nodes.protocol.drivers.frames import Mixer, lockstep_method, set_data
from gne_nodes.protocol.messages.cdr import MalformedError
from gne_nodes.protocol.messages.round_message import Message
from gne_nodes.protocol.messages.telemetry import Sample
from gne_nodes.status import Status

_PRESENT_STEPS = 5  # the first version of `estimates` that has them
_LOST_STEPS = (
    "the steps of this recording no longer exist, so its answers were checked against "
    "this agent's data"
)
_PRECISION = 1e-9  # another processor may round differently
Recorded = Mapping[str, Sequence[Message]]
Frames = dict[tuple[float, int], dict[float, tuple[Message, Array]]]  # by solve and round, token
Comparison = tuple[Message, Array, Array]
DataAt = Callable[[Message], Player]


class Replayed(NamedTuple):
    """What a replay of one agent found."""

    confirmed: int
    """Rounds that came out as recorded."""
    outcome: str
    """`same`, `different`, or `incomplete` where the recording does not allow going on."""
    round: int | None = None
    message: str = ""


class _GapError(Exception):
    pass


@np.errstate(all="ignore")
def rerun(
    config: AgentConfig, recorded: Recorded, changed: Mapping[tuple[int, int], Player] | None = None
) -> Replayed:
    """`recorded` holds each agent's messages in the order it sent them. `changed` holds this
    agent's data, by its token and its count of changes."""

    def data_at(message: Message) -> Player:
        player = (changed or {}).get((int(message.token), int(message.changes)))
        if player is None and message.changes:
            raise _GapError("its data were changed there, and the change was not recorded")
        return player or config.player

    drivers = {Driver.LOCKSTEP: _lockstep, Driver.ASYNCHRONOUS: _admm, Driver.SWEEPS: _newton}
    steps = drivers[config.method.traits.driver]
    lives: dict[float, list[Message]] = {}
    for message in recorded[config.player.name]:
        lives.setdefault(message.token, []).append(message)
    confirmed = 0
    try:
        for life in lives.values():
            for message, sent, computed in steps(config, life, recorded, data_at):
                if not _is_close(sent, computed):
                    text = (
                        f"round {message.round:.0f} of solve {message.solve:.0f} differs: it sent "
                        f"{sent.tolist()}, and now computes {computed.tolist()}"
                    )
                    return Replayed(confirmed, "different", int(message.round), text)
                confirmed += 1
    except (_GapError, MalformedError) as gap:
        text = f"cannot go on after {confirmed} rounds: {gap}"
        return Replayed(confirmed, "incomplete", None, text)
    except SolverError as error:
        return Replayed(confirmed, "different", None, str(error))
    if not confirmed:
        return Replayed(0, "different", None, "its recorded messages have another shape")
    return Replayed(confirmed, "same", None, f"sends what it sent then, in all {confirmed} rounds")


def has_lost_its_steps(config: AgentConfig, messages: Sequence[Message]) -> bool:
    """Whether `newton` was recorded by a release whose steps were others than today's."""
    return config.method.traits.driver is Driver.SWEEPS and messages[0].version < _PRESENT_STEPS


@np.errstate(all="ignore")
def check_answers(
    config: AgentConfig,
    messages: Sequence[Message],
    samples: Sequence[Sample],
    changed: Mapping[tuple[int, int], Player],
) -> Replayed:
    """In place of a rerun: whether each recorded answer is this agent's best, by its own data, at
    the recorded aggregate and prices."""
    answers = {sample.solve: sample for sample in samples if sample.state is Status.CONVERGED}
    checked, sweeps = 0, 0
    for number, sample in answers.items():
        own = [message for message in messages if message.solve == number]
        player = changed.get((int(own[-1].token), int(own[-1].changes))) if own else None
        if not own or (player is None and own[-1].changes):
            continue
        game = Game([player or config.player], own[-1].setting.fleet_size)
        if not is_a_response(
            game,
            sample.action,
            np.append(sample.aggregate, sample.multiplier),
            config.rules.tolerance,
        ):
            text = (
                f"its answer in solve {number}, {sample.action.tolist()}, is not its best at "
                f"the recorded prices"
            )
            return Replayed(sweeps, "different", None, f"{_LOST_STEPS}, and {text}")
        checked, sweeps = checked + 1, sweeps + len(own)
    if not checked:
        return Replayed(0, "incomplete", None, f"{_LOST_STEPS}, but the bag holds none")
    return Replayed(sweeps, "same", None, f"{_LOST_STEPS}: all {checked} are right")


def _is_close(sent: Array, computed: Array) -> bool:
    return sent.shape == computed.shape and bool(
        (np.abs(sent - computed) <= _PRECISION * np.abs(sent).max(initial=1e-3)).all()
    )


def _lockstep(
    config: AgentConfig, life: Sequence[Message], recorded: Recorded, data_at: DataAt
) -> Iterator[Comparison]:
    method, mixer = lockstep_method(config), Mixer(config)
    theirs = {name: _frames(method, mixer, recorded.get(name, ())) for name in config.neighbours}
    last, restarts = (-1.0, 0), 0
    for (solve, number), lives in sorted(_frames(method, mixer, life).items()):
        message, sent = lives[life[0].token]
        setting, senders = message.setting, mixer.senders(number - 1)
        if not number:
            if setting.restarts != restarts:
                method, restarts = lockstep_method(config), setting.restarts
            set_data(method, DenseGame([data_at(message)], config.fleet_size))
        elif last != (solve, number - 1):
            raise _GapError(f"its own messages before round {number} were not recorded")
        elif absent := [name for name in senders if last not in theirs[name]]:
            raise _GapError(f"round {last[1]} of {absent[0]} was not recorded")
        else:
            method.adapt(setting.pace, setting.stiffness)
            # A neighbour that restarted may have sent a round twice, and either may have arrived.
            before, choices = (
                method,
                list(product(*(theirs[name][last].values() for name in senders))),
            )
            for heard in choices:
                method = copy(before) if len(choices) > 1 else before
                mixer.advance(method, number - 1, [frame for _, frame in heard])
                if _is_close(sent, method.outgoing[0]):
                    break
        last = (solve, number)
        yield message, sent, method.outgoing[0]


def _frames(method: LockstepMethod, mixer: Mixer, messages: Sequence[Message]) -> Frames:
    found: Frames = defaultdict(dict)
    for message in messages:
        with suppress(MalformedError):
            for number, frame in mixer.frames_in(method, message):
                lives = found[message.solve, number]
                if number == message.round or message.token not in lives:
                    lives[message.token] = (message._replace(round=number), frame)
    return found


def _admm(
    config: AgentConfig, life: Sequence[Message], recorded: Recorded, data_at: DataAt
) -> Iterator[Comparison]:
    admm, done, restarts = LinkedAdmm(config), 0.0, 0
    width = config.player.aggregate_size + len(config.player.share)
    theirs = {(m.token, m.round): m for messages in recorded.values() for m in messages}
    for message in life:
        if message.round <= done:
            continue
        if message.round != (done := done + 1):
            raise _GapError(f"its own round {done:.0f} was not recorded")
        step, setting, inputs = Step.decode(message.body, width), message.setting, []
        for token, weight, used in step.links[:, :3].tolist():
            inputs.append(Input(token, weight))
            if used:
                heard = theirs.get((token, used))
                other = heard and Step.decode(heard.body, width)
                if other is None or (flow := other.flow_to(message.token)) is None:
                    raise _GapError(f"round {used:.0f} of a neighbour was not recorded")
                inputs[-1] = Input(token, weight, used, other.estimates, flow)
        if setting.restarts != restarts:
            admm, restarts = LinkedAdmm(config), setting.restarts
        player = data_at(message)
        if not admm.algorithm.game.is_of(player, step.fleet_size):
            admm.set_data(DenseGame([player], step.fleet_size))
        pace = setting.pace._replace(softening=step.softening)
        estimates, links = admm.step(inputs, pace, setting.stiffness)
        sent = np.concatenate((step.estimates, step.links[:, 3:].ravel()))
        yield message, sent, np.concatenate((estimates, links[:, 3:].ravel()))


def _newton(
    config: AgentConfig, life: Sequence[Message], recorded: Recorded, data_at: DataAt
) -> Iterator[Comparison]:
    """Each message holds the question that the agent was asked."""
    agents, last = None, (-1.0, 0.0)
    for message in life:
        (question, kept, is_afresh), wiring = newton.Recorded.decode(message.setting.question)
        if kept is not None:
            player, fleet_size = data_at(message), message.setting.fleet_size
            earlier = None if agents is None else agents.game
            game = Game([player], fleet_size, earlier=earlier, wiring=wiring)
            agents = Agents(game, config.rules.cost_unit) if agents is None or is_afresh else agents
            agents.set_game(game)
            agents.workspace.kept = kept
        elif agents is None or last != (message.solve, message.round - 1):
            raise _GapError(f"its own sweep before {message.round:.0f} was not recorded")
        last = (message.solve, message.round)
        yield message, message.body, newton.digest(agents.answer(question))
