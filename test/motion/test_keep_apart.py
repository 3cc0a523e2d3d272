"""Robots that keep apart, in the simulator."""

import re
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from program import gne, refusal
from robots import DISTANCE, STEP, arrival, fleet, least_distance, on_circle, robot, scattered

import gne_nodes
from gne_nodes import InputError, Other, simulate, solve
from gne_nodes.motion.rows import Body, Scene
from gne_nodes.motion.tracks import Track
from gne_nodes.recording import loading


def paths_of(game, seconds=14):
    result = simulate(game, seconds=seconds)
    assert (result.status, result.message) == ("finished", "")
    return np.array(list(result.paths.values()))


def slowdown(starts, goals):
    """The last robot's time, over that of the one with the longest way when it is alone."""
    paths = paths_of(fleet(list(map(robot, starts, goals))), 16)
    assert paths[:, 0] == pytest.approx(starts)
    assert least_distance(paths) >= DISTANCE
    far = np.abs(goals - starts).max(1).argmax()
    alone = paths_of(fleet([robot(starts[far], goals[far])]))[0]
    return max(map(arrival, paths, goals)) / arrival(alone, goals[far])


@pytest.mark.parametrize("count", [2, 5])
def test_robots_on_a_circle_arrive(count):
    assert slowdown(*on_circle(count)) <= 1.5


@pytest.mark.slow
@pytest.mark.timeout(3600)
def test_circles_and_random_fleets_arrive_nearly_as_soon_as_a_lone_robot():
    fleets = [*map(on_circle, range(2, 17)), *(scattered(12, 6, seed) for seed in range(50))]
    slowdowns = [slowdown(*each) for each in fleets]
    assert np.median(slowdowns) <= 1.15
    assert max(slowdowns) <= 1.5


def test_a_robot_in_a_hurry_gives_way_less():
    paths = paths_of(fleet([robot([-2, 0], [2, 0], hurry=8), robot([2, 0], [-2, 0])]), 7)
    hurried, patient = np.abs(paths[:, :, 1]).max(1)
    assert 2 * hurried < patient
    assert least_distance(paths) >= DISTANCE


@pytest.mark.parametrize(("unit", "origin"), [(1000, 0), (0.001, 0), (1, 5e6)])
def test_other_units_and_map_coordinates(unit, origin):
    starts, goals = (unit * each + origin for each in on_circle(3, 1.5))
    models = [robot(start, goal, unit=unit) for start, goal in zip(starts, goals, strict=True)]
    paths = (paths_of(fleet(models, {"distance": DISTANCE * unit}), 6) - origin) / unit
    assert least_distance(paths) >= DISTANCE
    assert paths[:, -1] == pytest.approx(on_circle(3, 1.5)[1], abs=0.05)


def test_three_dimensions_with_robots_above_each_other_and_a_ball():
    starts = np.array([[0, 0, 2.0], [0, 0, -2], [2, 0, 0.5]])
    ball = {"obstacles": [{"center": [1, 0, 0.25], "radius": 0.3}]}
    paths = paths_of(fleet([robot(start, -start, steps=6) for start in starts], ball), 8)
    assert least_distance(paths) >= DISTANCE
    assert least_distance([paths[2], np.tile([1, 0, 0.25], (41, 1))]) >= 0.3 + DISTANCE / 2
    assert paths[:, -1] == pytest.approx(-starts, abs=0.05)


def test_head_on_round_an_obstacle_with_plans_of_unlike_lengths_and_a_round_speed_limit():
    models = [robot([-2, 0], [2, 0], steps=5, is_round=True), robot([2, 0], [-2, 0], steps=8)]
    paths = paths_of(fleet(models, {"obstacles": [{"center": [0, 0], "radius": 0.7}]}), 9)
    assert min(least_distance([path, 0 * path]) for path in paths) >= 0.7 + DISTANCE / 2
    assert np.linalg.norm(np.diff(paths[0], axis=0), axis=1).max() <= STEP + 1e-6
    assert paths[:, -1] == pytest.approx(-paths[:, 0], abs=0.05)


def test_beside_a_shared_resource_and_a_shared_limit():
    """The rail gives both together a push of 1 along x. They also stay within 3 of each other."""

    def draw(push, position):
        return cp.abs(push[:, 0])

    def link(push, position):
        return {"radio": position[:, 0] - Other("agent_1", "position", (6, 2))[:, 0] >= -1}

    models = [
        robot([-1, 0], [1, 0], steps=6, usage=draw),
        robot([1, 0], [-1, 0], steps=6, usage=draw, shared=link),
    ]
    game = fleet(models, capacity=[1] * 6)
    first = simulate(game)
    assert first.status == "converged"
    assert sum(abs(own["push"][0, 0]) for own in first.variables.values()) == pytest.approx(1)
    paths = paths_of(game, 9)
    assert least_distance(paths) >= DISTANCE
    assert paths[:, -1] == pytest.approx(np.array([[0.5, 0], [-0.5, 0]]), abs=0.05)


def test_the_first_step_is_the_same_centrally_and_over_the_tree():
    starts, goals = on_circle(4, 0.8)
    game = fleet(
        [
            robot(start, goal, 1 + k)
            for k, (start, goal) in enumerate(zip(starts, goals, strict=True))
        ]
    )
    central, simulated = solve(game), simulate(game)
    assert simulated.actions == pytest.approx(central.actions, abs=1e-5)
    assert (len(central.multiplier), central.unique, simulated.unique) == (0, False, False)
    plans = [
        np.vstack([start, own["position"]])
        for start, own in zip(starts, central.variables.values(), strict=True)
    ]
    assert least_distance(plans) == pytest.approx(DISTANCE, rel=0.1)
    assert least_distance(plans) >= DISTANCE


def test_robots_that_cannot_arrive_are_named():
    wall = {"obstacles": [{"center": [0, 0], "radius": 1}]}
    result = simulate(
        fleet([robot([-2, 0], [0, 0], steps=5), robot([3, 3], [3, 4], steps=5)], wall), seconds=12
    )
    assert (result.status, result.message) == ("finished", "stuck at the end: agent_1")


@pytest.mark.parametrize("seed", range(30))
def test_any_mix_of_held_plans_and_plans_within_their_parts_is_apart(seed):
    rng, size = np.random.default_rng(seed), 2 + seed % 2
    held = scattered(5, 2.5, seed, size)[0][:, None] + rng.uniform(-0.05, 0.05, (5, 4, size))
    scene = Scene([Body(str(k), Track(0, rows), 3) for k, rows in enumerate(held)], 0, DISTANCE)
    moves = np.concatenate([np.zeros((5, 1, size)), rng.normal(0, 0.4, (5, 3, size))], 1)
    plans = held + moves
    for name, rows, normals, limits in scene.parts(plans):
        own, steps = int(name), np.add(rows, 1)
        room = (normals * held[own, steps]).sum(1) - limits
        assert room.min() >= -1e-12
        towards = np.maximum(-(normals * moves[own, steps]).sum(1), 1e-9)
        plans[own] = held[own] + min(1, (room / towards).min()) * moves[own]
    assert not scene.unsafe(plans)
    for _ in range(8):
        assert least_distance(np.where(rng.random((5, 1, 1)) < 0.5, held, plans)) >= DISTANCE
    assert bool(scene.unsafe(held + moves)) >= (least_distance(held + moves) < DISTANCE)


def moving_at_the_start():
    model = robot([0, 0], [1, 1])
    model.state["velocity"].value = [0.5, 0]
    return model


@pytest.mark.parametrize(
    ("first", "keys", "words"),
    [
        (lambda: robot([3, 0.3], [0, 0]), {}, "agent_1 start 0.3 from the centre of agent_2"),
        (
            lambda: robot([0, 0], [1, 1]),
            {"obstacles": [{"center": [0, 1], "radius": 0.8}]},
            "obstacle 1.*1.05",
        ),
        (
            lambda: robot([0, 0], [1, 1], ends_at_rest=False),
            {},
            r"end at rest.*agent_1.*velocity\[-1\] == 0",
        ),
        (
            lambda: replace(robot([0, 0], [1, 1]), state=None),
            {},
            "needs a state in the model of agent_1",
        ),
        (lambda: replace(robot([0, 0], [1, 1]), state={"position": 3}), {}, "needs a cp.Parameter"),
        (lambda: replace(robot([0, 0], [1, 1]), state={"positon": 3}), {}, "'positon'.*'position'"),
        (moving_at_the_start, {}, "agent_1 to start at rest"),
        (lambda: robot([0], [1]), {}, r"shape \(10, 1\).*two or three columns"),
        (lambda: robot([0, 0, 0], [1, 1, 1]), {}, "agent_2 in two dimensions and agent_1 in three"),
        (lambda: robot([0, 0], [1, 1]), {"variable": "place"}, "'place', which the action"),
        (lambda: robot([0, 0], [1, 1]), {"distance": 0}, "distance"),
        (lambda: robot([0, 0], [1, 1]), {"step": "soon"}, "step"),
    ],
)
def test_bad_input_names_its_cause(first, keys, words):
    with pytest.raises(InputError, match=words):
        fleet([first(), robot([3, 0], [0, 3])], keys)


def test_what_does_not_go_with_keep_apart_is_refused():
    assert "use newton" in refusal("simulate", "swap", "--algorithm=admm")
    with pytest.raises(InputError, match="no keep_apart"):
        simulate(gne_nodes.load_game("rendezvous"), seconds=3)


def test_the_report_of_a_simulation_has_the_map(tmp_path):
    result = gne("simulate", "swap", "--seconds=1", "--output=run")
    assert (result["status"], np.shape(result["paths"]["robot_3"])) == ("finished", (6, 2))
    assert gne("report", "run", "--output=page.html")["notices"] == []
    assert loading.load(tmp_path / "run").motion.begins_at == 0
    page = (tmp_path / "page.html").read_text()
    least = float(re.search(r"came closer than ([\d.]+)\.", page)[1])
    assert least == pytest.approx(least_distance(result["paths"].values()), abs=1e-3)
    assert page.count('class="robot"') == 8
