"""An agent on plants with targets, limits, offsets and delay."""

import pickle

import numpy as np
import pytest

import dolqr

A = np.array([[0.9, 0.3], [-0.1, 0.7]])
B = np.array([[0.2], [1.0]])


def drive(agent, steps, actuator=lambda action: action, tell=False):
    noise, states, actions = np.random.default_rng(3), [np.zeros(2)], []
    for _ in range(steps):
        actions.append(agent.act(states[-1]))
        got = actuator(actions[-1])
        if tell:
            agent.applied(got)
        states.append(A @ states[-1] + B @ got + noise.normal(size=2))
        agent.observe(1, 0.1)
        agent.update()
    return np.array(states), np.array(actions)


def test_a_target_counts_from_the_next_action_however_it_is_given():
    agent = dolqr.Agent([-1, -2], target=[3, 1], algorithm="fixed")
    assert agent.act([0, 0]) == 5
    agent.observe(1, 1, target=[1, 0])
    agent.update()
    with pytest.raises(ValueError, match="semidefinite"):
        agent.observe(-1, 1, target=[9, 9])
    with pytest.raises(ValueError, match="target must have 2 entries"):
        agent.aim([1, 2, 3])
    agent = pickle.loads(pickle.dumps(agent))
    assert agent.act([0, 0]) == agent.law.bias == 1
    assert (agent.law.actions, agent.offset) == ([], None)
    assert dolqr.Agent([-1, -2], target=[3, 1]).act([0, 0]) == 5


def test_it_learns_from_the_applied_action():
    # Its own excitation fixes B to about 0.1. Told of a push that it did not choose, it does far better.
    agent, push = dolqr.Agent([0, 0]), np.random.default_rng(5)
    drive(agent, 4000, lambda action: action / 2 + push.normal(), tell=True)
    np.testing.assert_allclose(agent.model[1], B, atol=0.06)
    with pytest.raises(ValueError, match="has not acted"):
        agent.applied(0)


@pytest.mark.parametrize(
    "limits",
    [{"input_min": -1, "input_max": [1.5]}, {"controller": {"input_min": -1, "input_max": 1.5}}],
)
def test_actions_keep_within_the_limits(limits):
    agent = pickle.loads(pickle.dumps(dolqr.Agent([-0.1, -0.2], **limits)))
    _, actions = drive(agent, 1000)
    assert (actions.min(), actions.max()) == (-1, 1.5)
    assert agent.record["steps_at_limits"] == np.isin(actions, [-1, 1.5]).sum()


def test_an_infinite_limit_is_none():
    agent = dolqr.Agent(-np.eye(2), algorithm="fixed", input_min=-np.inf, input_max=[1, np.inf])
    assert agent.act([-1e9, -1e9]).tolist() == [1, 1e9]


def test_it_finds_an_offset_and_holds_the_target():
    # At rest with u = 1, which the offset makes 3.
    target = np.linalg.solve(np.eye(2) - A, 3 * B[:, 0])
    agent = dolqr.Agent([-0.1, -0.2], target=target)
    states, _ = drive(agent, 6000, lambda action: action + 2)
    np.testing.assert_allclose(states[3000:].mean(axis=0), target, atol=0.3)
    np.testing.assert_allclose(agent.offset, 2 * B[:, 0], atol=0.4)
    assert agent.record["offset"]


def test_a_delay_shows_in_the_law_and_the_record():
    agent, queue = dolqr.Agent([0, 0]), [np.zeros(1)]
    drive(agent, 6000, lambda action: (queue.append(action), queue.pop(0))[1])
    # With one step of delay, the best law is the Riccati gain on the predicted state.
    K, law = dolqr.lqr(A, B, 1, 0.1).K, agent.law
    assert agent.record["past_actions"] == len(law.actions) == 1
    np.testing.assert_array_equal(law.measurements[0], agent.gain)
    np.testing.assert_allclose(agent.gain, K @ A, atol=0.15)
    np.testing.assert_allclose(law.actions[0], K @ B, atol=0.15)


def test_a_message_of_an_older_release_is_named(root):
    envelope = 39
    frame = (root / "crates/node/tests/fixtures/0.1.0/adaptive.frame").read_bytes()
    agent = dolqr.Agent(np.zeros((2, 3)), network={"agents": 2})
    with pytest.raises(ValueError, match=r"from agent 1: .* older release"):
        agent.update({1: frame[envelope:]})
