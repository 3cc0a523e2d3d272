"""Forecasts save a sweep, and no answer depends on them."""

import numpy as np
import pytest
from answers import flat
from program import write
from scipy.optimize import brentq
from streams import Stream
from virtual_fleet import VirtualFleet, problem

from gne_nodes.protocol.drivers.replay import rerun
from gne_nodes.protocol.messages import packets, round_message
from gne_nodes.protocol.messages.packets import Slot


def warm_stream(count=5):
    stream = Stream(count, 0.002)
    for _ in range(4):
        stream.round()
    return stream


def sweeps_for_a_round(stream):
    """`Stream.round` checks the answer."""
    solver = stream.fleet.machines[stream.fleet.root()].solver
    before = solver.iteration
    stream.round()
    return solver.iteration - before


class Firms:
    """With costs |x|^2 / 2 - q x and 2 each of each resource, each takes 2 more than its q exceeds
    the mean q."""

    def __init__(self, resources, unit=1.0, sets=("{}",) * 4, **options):
        self.unit, self.shape, self.stamp = unit, (len(sets), resources), 0
        cost = f"{{Q: {1 / unit**2:.3e}, q: {[-20 / unit] * resources}}}"
        agents = "".join(f"  - {{cost: {cost}, usage: 1, set: {each}}}\n" for each in sets)
        text = f"version: 1\ncapacity: {[2.0 * len(sets) * unit] * resources}\nagents:\n{agents}"
        given = problem(write(text), algorithm="newton", topology="path")
        self.fleet = VirtualFleet(given, stay=True, **options).start()
        assert self.fleet.reaches("converged")
        self._rng = np.random.default_rng(resources)

    def round(self):
        """Gives the sweeps."""
        fleet, self.stamp = self.fleet, self.stamp + 1
        q, solver = 20 + self._rng.uniform(-1, 1, self.shape), fleet.machines[fleet.root()].solver
        before, decisions = solver.iteration, [fleet.decisions[name] for name in fleet.robots]
        for robot, own in zip(fleet.robots.values(), q, strict=True):
            robot.update({"cost.q": -own / self.unit}, self.stamp, fleet.now)
        fleet.wait(0.1)
        assert [own[-1].stamp for own in decisions] == [self.stamp] * len(q)
        found = flat([own[-1].action for own in decisions]) / self.unit
        assert found == pytest.approx((2 + q - q.mean(0)).ravel(), rel=1e-7)
        return solver.iteration - before


@pytest.mark.parametrize(("resources", "unit"), [(1, 1e-3), (3, 1e4), (17, 1.0)])
def test_inputs_that_change_no_face_take_one_sweep(resources, unit):
    firms = Firms(resources, unit)
    assert [firms.round() for _ in range(6)] == [2, 1, 1, 1, 1, 1]


@pytest.mark.parametrize("place", range(4))
def test_an_agent_that_can_give_no_forecast_costs_only_the_sweep(place):
    """A ball has no faces."""
    sets = ["{center: 0, radius: 100}" if k == place else "{}" for k in range(4)]
    firms = Firms(2, sets=sets)
    assert [firms.round() for _ in range(4)] == [2] * 4


def test_a_forecast_that_later_inputs_outdate_changes_no_answer():
    stream = warm_stream()
    for robot in stream.fleet.robots.values():
        robot.update({"cost.q": 3}, 0.5, stream.fleet.now)
    solves = stream.solves()
    # The forecasts reach the root after 4 ms.
    stream.fleet.wait(0.003)
    assert (sweeps_for_a_round(stream), stream.solves() - solves) == (2, 1)


@pytest.mark.parametrize("spoil", [lambda raw: raw[:30], lambda raw: bytes(len(raw))])
def test_a_forecast_that_cannot_be_read_is_left_out(spoil):
    stream = warm_stream()
    leaf = stream.fleet.machines["a0"]
    forecast, epoch = leaf.solver.forecast, leaf.tree.epoch
    leaf.solver.forecast = lambda *given: spoil(forecast(*given))
    assert sweeps_for_a_round(stream) == 2
    leaf.solver.forecast = forecast
    assert (sweeps_for_a_round(stream), leaf.tree.epoch) == (1, epoch)


def test_a_new_slope_crosses_each_link_once_though_a_forecast_goes_unused():
    firms = Firms(12, sets=["{lower: 0, upper: 9}"] * 4)
    fleet, slope_bytes = firms.fleet, 8 * 24**2
    for _ in range(200):
        firms.round()
    leaf, stamp = next(name for name, m in fleet.machines.items() if not m.sweep.children()), 500

    def slots_with_a_slope(q_of_leaf, *, silent=None):
        fleet.packets.clear()
        for name, robot in fleet.robots.items():
            if name != silent:
                robot.update({"cost.q": q_of_leaf if name == leaf else -20}, stamp, fleet.now)
        fleet.wait(0.3)
        assert fleet.states() == {"converged"}
        short = [packets.decode_short(raw) for raw in fleet.packets[leaf] if len(raw) > slope_bytes]
        return [packet.pieces[0].slot for packet in short]

    epoch = fleet.machines[leaf].tree.epoch
    assert slots_with_a_slope(-20) == []
    # A q above zero puts it on its lower bounds, where it answers no price.
    assert slots_with_a_slope([5] * 6 + [-20] * 6) == [Slot.NEWS]
    assert slots_with_a_slope([5] * 3 + [-20] * 9, silent=fleet.root()) == [Slot.NEWS, Slot.REPORT]
    assert fleet.machines[leaf].tree.epoch == epoch


def test_a_rerun_confirms_a_stream_with_forecasts():
    firms = Firms(3, sets=["{lower: 0, upper: 9}"] * 4, records=True)
    assert [firms.round() for _ in range(8)][-1] == 1
    fleet = firms.fleet
    recorded = {name: list(map(round_message.decode, sent)) for name, sent in fleet.sent.items()}
    for name, config in fleet.configs.items():
        finding = rerun(config, recorded, fleet.snapshots[name])
        assert (finding.outcome, finding.confirmed > 8) == ("same", True), finding


def shared_fairly(q):
    """Each takes its q less the price, within 0 and 9, and together they take 2 each."""
    price = brentq(lambda price: np.clip(q - price, 0, 9).sum() - 2 * len(q), 0, 40, xtol=1e-13)
    return np.clip(q - price, 0, 9)


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 4)) for seed in range(200)]
)
def test_both_ends_of_a_link_know_the_same_slopes_whatever_is_lost_or_late(seed):
    """An agent that is sent a slope by its checksum alone, and lacks it, counts a rejection."""
    rng = np.random.default_rng(seed)
    firms = Firms(rng.integers(1, 9), sets=["{lower: 0, upper: 9}"] * rng.integers(2, 8))
    fleet, q = firms.fleet, 20 + rng.uniform(-3, 3, firms.shape)
    fleet.loss, fleet.repeat, fleet.jitter = rng.choice([0, 0.03, 0.2]), 0.05, 0.005
    decisions = [fleet.decisions[name] for name in fleet.robots]

    def send(robot, own, stamp):
        robot.update({"cost.q": -own}, stamp, fleet.now)

    for stamp in range(1, 31):
        q = q + rng.uniform(-0.5, 0.5, firms.shape)
        for robot, own in zip(fleet.robots.values(), q, strict=True):
            fleet.later(rng.uniform(0, rng.choice([0.001, 0.001, 0.04])), send, robot, own, stamp)
        fleet.wait(0.04)
        if stamp % 3:
            assert fleet.run(
                lambda s=stamp: (
                    {(own[-1].stamp, own[-1].number) for own in decisions}
                    == {(s, decisions[0][-1].number)}
                ),
                10,
            )
            found = np.array([own[-1].action for own in decisions])
            assert found == pytest.approx(np.apply_along_axis(shared_fairly, 0, q), abs=1e-6)
    assert [machine.links.rejected for machine in fleet.machines.values()] == [0] * len(q)
