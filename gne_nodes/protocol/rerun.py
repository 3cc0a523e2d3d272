"""Feeds one agent its neighbours' recorded messages, and compares what it sends."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from itertools import product
from typing import NamedTuple

import numpy as np

from gne_nodes.algorithms import is_lockstep
from gne_nodes.algorithms.base import LockstepAlgorithm
from gne_nodes.game.blocks import Array
from gne_nodes.protocol.brief import Brief
from gne_nodes.protocol.links import Input, LinkedAdmm, Step
from gne_nodes.protocol.lockstep import advance, lockstep_algorithm
from gne_nodes.protocol.wire import Message

_PRECISION = 1e-9  # another processor may round differently
Recorded = Mapping[str, Sequence[Message]]
Frames = dict[tuple[float, float], dict[float, tuple[Message, Array]]]  # by epoch and round, token
Comparison = tuple[Message, Array, Array]


class Finding(NamedTuple):
    confirmed: int
    """Rounds that came out as recorded."""
    outcome: str
    """`same`, `different`, or `incomplete` where the recording does not allow going on."""
    round: int | None = None
    message: str = ""


class _GapError(Exception):
    pass


def rerun(brief: Brief, recorded: Recorded) -> Finding:
    """`recorded` holds each agent's messages in the order it sent them."""
    steps = _lockstep if is_lockstep(brief.steps.algorithm) else _asynchronous
    lives: dict[float, list[Message]] = {}
    for message in recorded[brief.player.name]:
        lives.setdefault(message.token, []).append(message)
    confirmed = 0
    try:
        for life in lives.values():
            for message, sent, computed in steps(brief, life, recorded):
                if message.changes:
                    raise _GapError("its parameters were changed there, and are not in its file")
                if not _is_close(sent, computed):
                    return Finding(
                        confirmed,
                        "different",
                        int(message.round),
                        f"round {message.round:.0f} of epoch {message.epoch:.0f} differs: it sent "
                        f"{sent.tolist()}, and now computes {computed.tolist()}",
                    )
                confirmed += 1
    except _GapError as gap:
        return Finding(
            confirmed, "incomplete", None, f"cannot go on after {confirmed} rounds: {gap}"
        )
    return Finding(confirmed, "same", None, f"sends what it sent then, in all {confirmed} rounds")


def _is_close(sent: Array, computed: Array) -> bool:
    return sent.shape == computed.shape and bool(
        (np.abs(sent - computed) <= _PRECISION * np.abs(sent).max(initial=1e-3)).all()
    )


def _lockstep(brief: Brief, life: Sequence[Message], recorded: Recorded) -> Iterator[Comparison]:
    algorithm, weights = lockstep_algorithm(brief), np.array(list(brief.neighbours.values()))

    theirs = {name: _frames(algorithm, recorded.get(name, ())) for name in brief.neighbours}
    last = (-1.0, 0.0)
    for (epoch, number), lives in sorted(_frames(algorithm, life).items()):
        message, sent = lives[life[0].token]
        if not number:
            algorithm.warm_start()
        elif last != (epoch, number - 1):
            raise _GapError(f"its own messages before round {number:.0f} were not recorded")
        elif absent := [name for name in theirs if last not in theirs[name]]:
            raise _GapError(f"round {last[1]:.0f} of {absent[0]} was not recorded")
        else:
            algorithm.adapt(message.caution, 1.0)
            before = algorithm
            # A neighbour that restarted may have sent a round twice, and either may have arrived.
            for heard in product(*(known[last].values() for known in theirs.values())):
                algorithm = copy(before)
                advance(algorithm, weights, [frame for _, frame in heard])
                if _is_close(sent, algorithm.outgoing[0]):
                    break
        last = (epoch, number)
        yield message, sent, algorithm.outgoing[0]


def _frames(algorithm: LockstepAlgorithm, messages: Sequence[Message]) -> Frames:
    found: Frames = defaultdict(dict)
    for message in messages:
        cut = len(message.body) - algorithm.width(int(message.round))
        found[message.epoch, message.round][message.token] = (message, message.body[cut:])
        if message.round:
            earlier = message._replace(round=message.round - 1)
            found[earlier.epoch, earlier.round].setdefault(
                earlier.token, (earlier, message.body[:cut])
            )
    return found


def _asynchronous(
    brief: Brief, life: Sequence[Message], recorded: Recorded
) -> Iterator[Comparison]:
    admm, done = LinkedAdmm(brief), 0.0
    width = len(brief.player.start) + len(brief.player.share)
    theirs = {(m.token, m.round): m for name in brief.neighbours for m in recorded.get(name, ())}
    for message in life:
        if message.round <= done:
            continue
        if message.round != (done := done + 1):
            raise _GapError(f"its own round {done:.0f} was not recorded")
        step, inputs = Step.decode(message.body, width), []
        for token, weight, used in step.links[:, :3].tolist():
            inputs.append(Input(token, weight))
            if used:
                other = (
                    Step.decode(theirs[token, used].body, width)
                    if (token, used) in theirs
                    else None
                )
                if other is None or (flow := other.flow_to(message.token)) is None:
                    raise _GapError(f"round {used:.0f} of a neighbour was not recorded")
                inputs[-1] = Input(token, weight, used, other.estimates, flow)
        estimates, links = admm.step(inputs, int(step.fleet_size), message.caution, step.softening)
        sent = np.concatenate((step.estimates, step.links[:, 3:].ravel()))
        yield message, sent, np.concatenate((estimates, links[:, 3:].ravel()))
