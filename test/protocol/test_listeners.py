"""What an agent shows on `action` under a stream of inputs, with listeners and with none."""

import pytest
from streams import Stream


def streamed(*, has_listeners, rounds=40):
    stream = Stream(4, 0.002)
    for machine in stream.fleet.machines.values():
        machine.reporter.has_listeners = has_listeners
    stream.fleet.samples.clear()
    for _ in range(rounds):
        stream.round(period=0.05)
    return stream


def answers(stream):
    return {s.solve: s.action[0] for s in stream.fleet.samples["a0"] if s.solve > 1}


def test_a_listener_gets_every_answer_and_with_none_one_a_second_is_published():
    heard, unheard = (answers(streamed(has_listeners=each)) for each in (True, False))
    assert list(heard.values()) == pytest.approx([k**2 / 2.25 for k in range(1, 41)])
    assert 2 <= len(unheard) <= 3
    assert unheard.items() <= heard.items()


def test_with_no_listener_the_last_sample_never_says_converged_of_an_old_answer():
    stream = streamed(has_listeners=False, rounds=1)
    fleet, seen = stream.fleet, set()

    def check():
        last = fleet.samples["a0"][-1]
        seen.add(last.state.word)
        if last.state.word == "converged":
            assert last.action[0] == pytest.approx(stream.step**2 / 2.25)

    for k in range(1, 3000):
        fleet.later(k * 0.001 + 1e-5, check)
    for _ in range(60):
        stream.round(period=0.05)
    assert seen == {"solving", "converged"}


@pytest.mark.parametrize(("listener_comes", "seconds"), [(True, 0.25), (False, 1.15)])
def test_an_answer_that_waits_is_soon_shown(listener_comes, seconds):
    stream = streamed(has_listeners=False, rounds=5)
    fleet, reporter = stream.fleet, stream.fleet.machines["a0"].reporter
    assert fleet.samples["a0"][-1].state.word == "solving"
    assert reporter.sample.action[0] == pytest.approx(25 / 2.25)
    reporter.has_listeners = listener_comes
    fleet.wait(seconds)
    assert fleet.samples["a0"][-1].state.word == "converged"
    assert fleet.samples["a0"][-1].action[0] == pytest.approx(25 / 2.25)


def test_a_stop_does_not_wait():
    fleet = streamed(has_listeners=False, rounds=5).fleet
    fleet.machines["a0"].stop()
    assert fleet.samples["a0"][-1].state.word == "interrupted"
    assert fleet.samples["a0"][-1].action[0] == pytest.approx(25 / 2.25)
