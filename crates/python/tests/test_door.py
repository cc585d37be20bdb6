"""Fallbacks with state, gaps, moves, and users' controllers in an `Agent`."""

import pickle

import control
import numpy as np
import pytest

import dolqr

ERRORS = np.random.default_rng(0).normal(size=30)


def actions(agent):
    played = []
    for error in ERRORS:
        played.append(agent.act([-error])[0])
        agent.observe(1, 1, move=2)
        agent.update()
    return played


def test_a_pid_has_the_textbooks_sign_and_no_first_kick():
    expected = 2 * ERRORS + 0.1 * np.cumsum(ERRORS) + 3 * np.diff(ERRORS, prepend=ERRORS[0])
    agent = dolqr.Agent(dolqr.PID(2, 0.1, 3), algorithm="fixed", excitation=False, rescue=False)
    assert actions(agent) == pytest.approx(expected)
    assert agent.law.fallback_state.shape == (1, 2)
    assert dolqr.Agent(dolqr.PID([1, 2], 0.1), algorithm="fixed").gain.shape == (2, 2)


def test_a_system_acts_as_python_control_simulates_it():
    continuous = control.tf([2, 3, 1], [1, 4, 0])
    discrete = control.c2d(continuous, 0.1)
    expected = control.forced_response(discrete, U=ERRORS).outputs
    assert actions(dolqr.Agent(discrete, algorithm="fixed")) == pytest.approx(expected)
    assert actions(dolqr.Agent(continuous, dt=0.1, algorithm="fixed")) == pytest.approx(expected)
    with pytest.raises(ValueError, match="dt is missing"):
        dolqr.Agent(continuous)


def test_a_gap_is_counted_and_acts_on_the_last_measurement():
    agent = dolqr.Agent(-0.5, algorithm="fixed")
    agent.act([2])
    agent.update()
    assert agent.miss() == [-1]
    agent.update()
    assert agent.record["missed_steps"] == 1


class Averager(dolqr.Controller):
    def __init__(self, context):
        super().__init__(context)
        self.gain = np.array([[-0.2 * context.id]])

    def act(self, state):
        return self.gain @ state

    def observe(self, Q, R, move=None):
        if move is not None and move.item() > 5:
            raise KeyError("too dear")

    def message(self):
        return self.gain

    def update(self, messages):
        weights = self.context.neighbors
        self.gain = self.gain + sum(weights[j] * (K - self.gain) for j, K in messages.items())


@pytest.mark.parametrize("algorithm", [Averager, dolqr.Guarded(Averager)])
def test_own_controllers_agree_over_bytes_and_are_pickled(algorithm):
    fleet = [dolqr.Agent(-0.2, id=i, network={"agents": 3}, algorithm=algorithm) for i in range(3)]
    for error in ERRORS:
        messages = {agent.id: agent.message() for agent in fleet}
        for agent in fleet:
            agent.act([error])
            agent.observe(1, 1, move=1)
            agent.update(messages)
        fleet = pickle.loads(pickle.dumps(fleet))
    assert [agent.gain.item() for agent in fleet] == pytest.approx([-0.2] * 3, abs=1e-4)
    assert (fleet[0].record["guarded_steps"] > 0) == (algorithm is not Averager)
    with pytest.raises(KeyError, match="too dear"):
        fleet[0].observe(1, 1, move=6)


def test_a_controller_is_told_the_fallback_and_a_rival_refuses_it():
    told = []

    class Spy(Averager):
        def __init__(self, context):
            super().__init__(context)
            told.append(context)

    dolqr.Agent(dolqr.PID(2, 0.5), algorithm=Spy, excitation=0.3)
    assert (told[0].fallback.D, told[0].K0, told[0].excitation) == (-2.5, -2.5, 0.3)
    assert np.isfinite(actions(dolqr.Agent(-0.5, algorithm="certainty"))).all()
    with pytest.raises(ValueError, match="plain gain"):
        dolqr.Agent(dolqr.PID(2, 0.5), algorithm="certainty")


def test_a_rival_hears_its_neighbour_over_bytes():
    def last_action(hears):
        settings = {"network": {"agents": 2}, "algorithm": "dfc", "horizon": 300}
        pair, states = [dolqr.Agent(-0.5, id=i, **settings) for i in range(2)], np.ones(2)
        for _ in range(300):
            messages = {agent.id: agent.message() for agent in pair if hears}
            for agent in pair:
                states[agent.id] = 0.9 * states[agent.id] + agent.act(states[agent.id])[0] + 0.1
                agent.observe(1 + agent.id, 1)
                agent.update(messages)
        return pair[0].act(1)

    assert last_action(True) != last_action(False)
