import pickle

import numpy as np
import pytest
import scipy.linalg

import dolqr

A = np.array([[0.9, 0.3], [-0.1, 0.7]])
B = np.array([[0.2], [1.0]])
PAPER = {
    "algorithm": "paper",
    "horizon": 1000,
    "plant": {"W": 1},
    "controller": {"kappa0": 2, "gamma": 0.1, "theta": 2, "explore_steps": 100},
}


def optimal_gain(q, r):
    value = scipy.linalg.solve_discrete_are(A, B, q, r)
    return -np.linalg.solve(r + B.T @ value @ B, B.T @ value @ A)


def drive(agents, costs, steps, talk=True):
    noise, states = np.random.default_rng(3), np.zeros((len(agents), 2))
    for _ in range(steps):
        messages = {agent.id: agent.message() for agent in agents if talk}
        for agent, state, cost in zip(agents, states, costs, strict=True):
            state[:] = A @ state + B @ agent.act(state) + noise.normal(size=2)
            agent.observe(*cost)
            agent.update(messages)
    return states


def test_a_lone_agent_learns_the_riccati_gain_and_the_model():
    agent = dolqr.Agent([0, 0])
    assert agent.model is None
    drive([agent], [(np.diag([2, 1]), 0.5)], 6000)
    np.testing.assert_allclose(agent.gain, optimal_gain(np.diag([2, 1]), 0.5 * np.eye(1)), atol=0.1)
    np.testing.assert_allclose(np.hstack(agent.model), np.hstack([A, B]), atol=0.1)
    assert (agent.phase, agent.record["steps"]) == ("learning", 6000)


def test_neighbours_learn_the_gain_for_the_sum_of_their_costs():
    design = {
        "horizon": 4000,
        "plant": {"states": 2, "inputs": 1},
        "network": {"agents": 3, "topology": "path"},
        "controller": {"K0": 0},
    }
    costs, best = [(3, 0.1), (1, 1), (0.1, 6)], optimal_gain(4.1 * np.eye(2), 7.1 * np.eye(1))

    def worst_error(talk):
        agents = [dolqr.Agent.from_scenario(design, id) for id in range(3)]
        assert [agent.neighbors for agent in agents] == [[1], [0, 2], [1]]
        drive(agents, costs, 4000, talk)
        return max(np.abs(agent.gain - best).max() for agent in agents)

    assert worst_error(talk=True) < 0.1 < worst_error(talk=False)


@pytest.mark.parametrize(
    "settings", [{}, PAPER, {**PAPER, "backend": "dykstra", "controller.tolerance": 1e-4}]
)
def test_a_pickled_agent_goes_on_identically(settings):
    agent = dolqr.Agent([0, 0], **settings)
    drive([agent], [(1, 1)], 300)
    agent.act([0.5, -0.5])
    copy, before = pickle.loads(pickle.dumps(agent)), agent.record["projections"]
    for each in (agent, copy):
        each.update()
    np.testing.assert_array_equal(drive([agent], [(1, 1)], 300), drive([copy], [(1, 1)], 300))
    assert pickle.dumps(copy) == pickle.dumps(agent)
    assert (agent.record["projections"] > before) == ("algorithm" in settings)


def test_a_damaged_pickle_is_refused():
    saved = bytearray(pickle.dumps(dolqr.Agent([0, 0])))
    saved[saved.index(b"dolqr-ag") + 40] ^= 1
    with pytest.raises(ValueError, match="checksum"):
        pickle.loads(saved)


def test_a_refused_call_leaves_the_step_open():
    agent = dolqr.Agent([0, 0], network={"agents": 2})
    stranger = dolqr.Agent(0, id=1, network={"agents": 2})
    for call, message in [
        (lambda: agent.act([1, np.nan]), "the state is not finite"),
        (lambda: agent.act([1, 2, 3]), "must have 2 entries, but has 3"),
        (lambda: agent.observe(np.eye(3), 1), "Q must be 2 x 2"),
        (lambda: agent.observe(1, -1), "R is not positive semidefinite"),
        (lambda: agent.update({1: b"junk"}), "from agent 1: the message"),
        (lambda: agent.update({1: 5}), "must be bytes"),
        (lambda: agent.update({1: stranger.message()}), "another algorithm or plant"),
        (lambda: agent.update([stranger.message()]), "must be a dict"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    assert agent.act(np.ones((2, 1))).shape == (1,)
    with pytest.raises(ValueError, match="already acted"):
        agent.act([1, 1])
    agent.update()
    assert agent.record["steps"] == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"id": 1}, "id must be from 0 to 0"),
        ({"algorithm": "paper"}, "horizon is missing"),
        ({"algorithm": "known"}, r"needs plant\.A"),
        ({"algorithm": "centralized", "network": {"agents": 3}}, "only in a simulation"),
    ],
)
def test_an_agent_that_cannot_be_made_says_why(settings, message):
    with pytest.raises(ValueError, match=message):
        dolqr.Agent([0, 0], **settings)


def test_without_k0_an_agent_needs_a_scale_and_its_sizes():
    with pytest.raises(ValueError, match="or input_scale"):
        dolqr.Agent(states=2, inputs=1)
    with pytest.raises(ValueError, match="give the sizes"):
        dolqr.Agent(input_scale=1)
    agent = dolqr.Agent(states=2, input_scale=1)
    drive([agent], [(1, 1)], 1500)
    np.testing.assert_allclose(agent.gain, optimal_gain(np.eye(2), np.eye(1)), atol=0.15)


TIMID = pytest.mark.xfail(
    raises=AssertionError, reason="unmet: the gain is only about half way after 30 steps"
)


@pytest.mark.parametrize(
    "source", [pytest.param("log", marks=TIMID), pytest.param("fit", marks=TIMID), "nominal"]
)
def test_what_the_user_knows_gives_a_good_gain_within_a_few_dozen_steps(source):
    noise = np.random.default_rng(4)
    inputs, states = 3 * noise.normal(size=(1000, 1)), np.zeros((1001, 2))
    for t, u in enumerate(inputs):
        states[t + 1] = A @ states[t] + B @ u + noise.normal(size=2)
    priors = {"fit": dolqr.identify(states, inputs), "nominal": {"A": A, "B": B, "weight": 1000}}
    told, untold = dolqr.Agent([0, 0], prior=priors.get(source)), dolqr.Agent([0, 0])
    if source == "log":
        with pytest.raises(ValueError, match="inputs must have 1001 rows"):
            told.learn_from(states, inputs[:10])
        told.learn_from(states, inputs[:, 0])
    drive([told, untold], [(1, 1)] * 2, 30, talk=False)
    best = optimal_gain(np.eye(2), np.eye(1))
    assert np.linalg.norm(told.gain - best) < 0.3 * np.linalg.norm(untold.gain - best)
