"""Publish a recording again, or re-run one agent against it."""

from __future__ import annotations

import argparse
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from gne_nodes.cli import console, options
from gne_nodes.cli.progress import Progress
from gne_nodes.errors import InputError
from gne_nodes.names import ros_name

if TYPE_CHECKING:
    from gne_nodes.game.player import Player
    from gne_nodes.protocol.config import AgentConfig
    from gne_nodes.recording.bag_reader import Bag


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `gne replay`."""
    add = parser.add_argument
    add("run", type=Path, metavar="RUN", help="a run folder, a bag folder or a bag file")
    add(
        "--rate",
        type=options.positive,
        default=1.0,
        help="how many times faster than it was recorded",
    )
    add("--clock", action="store_true", help="publish the recording's time on /clock")
    add(
        "--agent",
        metavar="NAME",
        help="re-run this agent on its neighbours' messages; needs no ROS",
    )
    add(
        "--scenario",
        metavar="FILE",
        help="with --agent: the scenario, or the robot's file, to take its cost from. This may "
        "run code",
    )
    options.add_ros(parser)


def main(arguments: argparse.Namespace) -> int:
    """Run `gne replay`, and give its exit code."""
    if arguments.agent is None:
        if arguments.scenario:
            raise InputError("--scenario applies only with --agent NAME")
        options.prepare_ros(arguments)
    elif arguments.clock:
        raise InputError("--clock does not apply with --agent, which publishes nothing")
    from gne_nodes.recording import bag_reader

    found = bag_reader.find(arguments.run)
    if found is None:
        raise InputError(f"{arguments.run} holds no bag: record one with --record telemetry or all")
    bag = bag_reader.Bag(found)
    code = _publish(arguments, bag) if arguments.agent is None else _rerun(arguments, bag)
    for notice in bag.notices:
        console.say(f"notice: {notice}")
    return code


def _publish(arguments: argparse.Namespace, bag: Bag) -> int:
    from gne_nodes.ros.replay import play

    ros = options.start_ros(arguments, bag.namespace)
    with Progress() as progress:
        count = play(
            ros,
            bag,
            arguments.rate,
            lambda sent: progress.show(f"published {sent:,} messages"),
            with_clock=arguments.clock,
        )
    if ros.is_stopped():
        raise KeyboardInterrupt
    facts = {"status": "finished", "messages": count, "notices": bag.notices}
    console.answer(
        facts, f"Published {count:,} messages under {ros.namespace or '/'}.", arguments.json
    )
    return 0


def _rerun(arguments: argparse.Namespace, bag: Bag) -> int:
    from gne_nodes.files.field import suggestion
    from gne_nodes.protocol.drivers.replay import check_answers, has_lost_its_steps, rerun
    from gne_nodes.protocol.messages import round_message
    from gne_nodes.protocol.messages.cdr import MalformedError
    from gne_nodes.protocol.messages.telemetry import Sample
    from gne_nodes.recording import messages, topics

    known = [ros_name(name) for name in bag.fleet.names]
    if ros_name(arguments.agent) not in known:
        raise InputError(
            f"{arguments.agent} is not in this run. {suggestion(arguments.agent, bag.fleet.names)}"
        )
    config = _config(arguments, bag.fleet.algorithm)
    names = (config.player.name, *config.neighbours, *bag.fleet.names)
    recorded: dict[str, list[round_message.Message]] = {name: [] for name in names}
    lists = {ros_name(name): recorded[name] for name in names}
    changed: dict[tuple[int, int], Player] = {}
    samples: list[Sample] = []
    for topic, agent, _, raw in bag.entries():
        if topic is topics.ESTIMATES and agent is not None and known[agent] in lists:
            with suppress(MalformedError):
                if (message := round_message.decode(raw)).run == bag.fleet.run:
                    lists[known[agent]].append(message)
        elif agent is not None and known[agent] == ros_name(arguments.agent):
            if topic is topics.CHANGES:
                changed |= _changed(messages.text_of(raw), config, arguments)
            elif topic is topics.ACTION:
                with suppress(MalformedError):
                    samples.append(Sample.decode(raw))
    if not recorded[config.player.name]:
        raise InputError(
            f"{arguments.run} holds no neighbour messages: record the run with --record all"
        )
    if has_lost_its_steps(config, own := recorded[config.player.name]):
        finding = check_answers(config, own, samples, changed)
    else:
        finding = rerun(config, recorded, changed)
    facts = {
        "status": finding.outcome,
        "agent": config.player.name,
        "rounds": finding.confirmed,
        "round": finding.round,
        "message": finding.message,
    }
    console.answer(facts, f"{config.player.name}: {finding.message}", arguments.json)
    return int(finding.outcome != "same")


def _changed(
    text: str, config: AgentConfig, arguments: argparse.Namespace
) -> dict[tuple[int, int], Player]:
    from gne_nodes.scenario import changes, shipped

    record = changes.read_record(text, f"{arguments.run}: {arguments.agent}/changes")
    if record.run != config.run and arguments.scenario is None:
        return {}
    folder = shipped.find(arguments.scenario).resolve().parent if arguments.scenario else Path()
    player = changes.changed(config.player, record.values, config.fleet_size, folder)
    return {(record.token, record.changes): player}


def _config(arguments: argparse.Namespace, bag_algorithm: str | None) -> AgentConfig:
    """The agent as it was run, with its cost and set from what the user passes, if anything."""
    from gne_nodes.files import document
    from gne_nodes.fleet import agent_file, split
    from gne_nodes.recording import folder
    from gne_nodes.scenario import scenario, shipped
    from gne_nodes.scenario.problem import prepare

    stored = agent_file.path_in(arguments.run / folder.AGENTS, arguments.agent)
    node = ros_name(arguments.agent)
    if arguments.scenario is None:
        if not stored.is_file():
            raise InputError(
                f"{arguments.run} lacks the agent's file: pass it, or the scenario, as "
                "--scenario FILE"
            )
        return agent_file.read(stored, may_run_code=False)
    path = shipped.find(arguments.scenario)
    if "kind" in document.read(path):
        configs = [agent_file.read(path)]
    else:
        problem = prepare(scenario.load(path))
        configs = split.configs(problem, split.describe(problem))
    for config in configs:
        if ros_name(config.player.name) == node:
            # The stored file has the steps and neighbours that the run's options gave.
            return (
                agent_file.read(stored, player=config.player, code_folder=path.resolve().parent)
                if stored.is_file()
                and (len(configs) > 1 or config.steps.algorithm != bag_algorithm)
                else config
            )
    raise InputError(f"{path} does not describe {arguments.agent}")
