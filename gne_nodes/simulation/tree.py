"""Sweeps over a tree in one process, in which each agent has its own workspace, as on nodes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from gne_nodes.algorithms.newton.agents import Agents
from gne_nodes.algorithms.newton.elimination import Front, PortSteps
from gne_nodes.algorithms.newton.factors import Report
from gne_nodes.algorithms.newton.records import Question
from gne_nodes.game.form import Iterate
from gne_nodes.game.game import Game
from gne_nodes.game.player import Player
from gne_nodes.game.wiring import Wiring
from gne_nodes.protocol.messages import encoding
from gne_nodes.scenario.centre import tree_from
from gne_nodes.scenario.network import Network

Part = TypeVar("Part")


class Tree:
    """The agents of a game whose models name each other. `bytes` counts what crosses the links."""

    def __init__(
        self, game: Game, wiring: Wiring, network: Network, root: int, cost_unit: float
    ) -> None:
        self._order, self._parents, _ = tree_from(network, root)
        self.root, self._game = root, game
        games = [
            Game([player], game.count, wiring=own)
            for player, own in zip(game.players, wiring.parts_for(game.players), strict=True)
        ]
        self.agents = [Agents(own, cost_unit) for own in games]
        self._fronts = [Front(own) for own in games]
        self._sizes: dict[type, tuple[Any, int]] = {}
        self.bytes = self.most_bytes = 0
        """In all, and on one link in one sweep."""

    def sweep(self, question: Question, steps: PortSteps) -> Report:
        """A question down the tree, and the report that comes up."""
        passed, own = {self._parents[self.root]: steps}, {}
        for agent in self._order:
            asked, passed[agent] = self._fronts[agent].down(question, passed[self._parents[agent]])
            own[agent] = self._fronts[agent].report_of(self.agents[agent].answer(asked))
        below: dict[int, list[Report]] = {agent: [] for agent in self._order}
        for agent in reversed(self._order):
            report, parent = self._fronts[agent].up(own[agent], below[agent]), self._parents[agent]
            if agent != self.root:
                below[parent].append(report)
                self.count(question, passed[parent], report)
        return report

    def gathered(self, question: Any, own: list[Part], join: Callable[[list[Part]], Part]) -> Part:
        """Another record down the tree, and all agents' answers joined on their way up."""
        below = [[each] for each in own]
        for agent in reversed(self._order[1:]):
            below[self._parents[agent]].append(answer := join(below[agent]))
            self.count(question, answer)
        return join(below[self.root])

    def set_players(self, players: Sequence[Player]) -> None:
        """Begin a solve with these data."""
        for agents, player in zip(self.agents, players, strict=True):
            game = agents.game
            agents.set_game(Game([player], game.fleet_size, earlier=game, wiring=game.wiring))

    def count(self, *records: Any) -> None:
        """These records cross one link."""
        for record in records:
            # The same record goes down many links, and is encoded once.
            if self._sizes.get(type(record), (None,))[0] is not record:
                self._sizes[type(record)] = record, len(encoding.encode(record))
        sent = sum(self._sizes[type(record)][1] for record in records)
        self.bytes, self.most_bytes = self.bytes + sent, max(self.most_bytes, sent)

    def keep(self, trial: int) -> None:
        """All stand where this trial of the last sweep has ended."""
        for agents, front in zip(self.agents, self._fronts, strict=True):
            agents.workspace.keep(trial)
            front.keep(trial)

    def resume(self, whole: Iterate) -> None:
        """Each agent stands at its part of an iterate of the whole game."""
        game, actions = self._game, whole.x.reshape(self._game.start.shape)
        for k, (agents, rows) in enumerate(zip(self.agents, game.rows_by_agent, strict=True)):
            agents.resume(Iterate(actions[k, : game.sizes[k]], whole.duals[rows], whole.y))

    def joined(self, iterate_of: Callable[[Agents], Iterate]) -> Iterate:
        """The agents' own parts, joined into one."""
        game, parts = self._game, list(map(iterate_of, self.agents))
        actions, duals = np.zeros(game.start.shape), np.zeros_like(game.form.h)
        for k, (part, rows) in enumerate(zip(parts, game.rows_by_agent, strict=True)):
            actions[k, : len(part.x)], duals[rows] = part.x, part.duals
        return Iterate(actions.ravel(), duals, self.agents[0].without_ports(parts[0].y))
