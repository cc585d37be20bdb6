"""Pickles of the releases. `fixtures/README.md` says how they were made."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import dolqr

FIXTURES = Path(__file__).parent / "fixtures"
A = np.array([[1.02, 0.2, 0], [0, 0.8, 0.3], [0.1, 0, 0.6]])
B = np.array([[1, 0], [0.2, 0.5], [0, 1]])


@pytest.fixture(params=["0.1.0", "0.2.0"])
def release(request):
    return request.param


def opened(release, name):
    """The object, and what the release said of it."""
    facts = json.loads((FIXTURES / release / "facts.json").read_text())
    return pickle.loads((FIXTURES / release / f"{name}.pickle").read_bytes()), facts[name]


def drive(agent, steps, seed):
    # NumPy keeps this generator's numbers the same in all its releases.
    noise, state = np.random.RandomState(seed), np.zeros(3)
    states, actions = [], []
    agent.interrupt()
    for _ in range(steps):
        actions.append(agent.act(state))
        state = A @ state + B @ actions[-1] + noise.standard_normal(3)
        states.append(state)
        agent.observe(1, 1)
        agent.update()
    return np.array(states), np.array(actions)


def assert_holds(found, stored):
    """Equal, except that `found` may have gained keys."""
    for key, value in stored.items():
        if isinstance(value, dict) and value:
            assert_holds(found[key], value)
        else:
            assert found[key] == value, key


def assert_whole(result, facts):
    assert isinstance(result, dolqr.Result)
    assert_holds(result.summary, facts["summary"])
    assert result.steps.tolist() == facts["steps"]
    assert result.regret.mean.tolist() == facts["regret"]
    assert result.gains.tolist() == facts["gains"]
    assert result.trial_cost.tolist() == facts.get("trial_cost", [])


def assert_usable(results, word):
    assert word in repr(results)
    assert word in results._repr_html_()
    assert len(results.to_frame()) > 1
    assert results.plot().lines
    assert pickle.loads(pickle.dumps(results)) == results


def test_a_result_opens_whole(release):
    result, facts = opened(release, "result")
    assert_whole(result, facts)
    assert_usable(result, "paper")
    assert "<svg" in result.to_html()


def test_the_scenario_of_a_result_runs_again_to_the_same_regret(release):
    result, facts = opened(release, "result")
    np.testing.assert_allclose(dolqr.run(result.scenario).regret.mean, facts["regret"], rtol=1e-7)


def test_a_comparison_opens_whole(release):
    comparison, facts = opened(release, "comparison")
    assert list(comparison) == ["adaptive", "fixed"]
    for name, result in comparison.items():
        assert_whole(result, facts[name])
    assert_usable(comparison, "fixed")
    assert [run["algorithm"] for run in comparison.summary["results"]] == list(comparison)
    assert "<svg" in comparison.to_html()


def test_a_sweep_opens_whole(release):
    sweep, facts = opened(release, "sweep")
    assert sweep.points == [{"seed": 1}, {"seed": 2}]
    for result, stored in zip(sweep, facts, strict=True):
        assert_whole(result, stored)
    assert_usable(sweep, "seed=2")


@pytest.mark.parametrize("name", ["agent-paper", "agent-adaptive"])
def test_an_agent_opens_with_what_it_had_learned(release, name):
    agent, facts = opened(release, name)
    assert (agent.id, agent.neighbors, agent.phase) == (0, [], "learning")
    assert_holds(agent.record, facts["record"])
    np.testing.assert_allclose(agent.gain, facts["gain"], rtol=1e-12)
    np.testing.assert_allclose(np.hstack(agent.model), facts["model"], rtol=1e-12)


def test_an_agent_of_paper_goes_on_to_the_gain_of_the_release(release):
    agent, facts = opened(release, "agent-paper")
    drive(agent, 200, seed=2)
    np.testing.assert_allclose(agent.gain, facts["later_gain"], atol=1e-7)


def test_an_agent_of_adaptive_goes_on_to_the_riccati_gain(release):
    agent, facts = opened(release, "agent-adaptive")
    saved = np.array(facts["gain"])
    drive(agent, 30, seed=2)
    assert np.linalg.norm(agent.gain - saved) < 0.1 * np.linalg.norm(saved)
    drive(agent, 5000, seed=3)
    P = solve_discrete_are(A, B, np.eye(3), np.eye(2))
    best = -np.linalg.solve(np.eye(2) + B.T @ P @ B, B.T @ P @ A)
    assert np.linalg.norm(agent.gain - best) < 0.2 * np.linalg.norm(best)


def test_a_projector_opens_with_its_set_and_backend(release):
    projector, facts = opened(release, "projector")
    assert "dykstra" in repr(projector)
    answer = projector.project(facts["point"])
    np.testing.assert_allclose(answer, facts["answer"], atol=1e-6)
    assert np.trace(answer) == pytest.approx(12)


def test_an_agent_keeps_its_law_target_and_limits():
    agent, facts = opened("0.2.0", "agent-aimed")
    assert_holds(agent.record, facts["record"])
    for part, stored in facts["law"].items():
        np.testing.assert_allclose(getattr(agent.law, part), stored, rtol=1e-12)
    states, actions = drive(agent, 2000, seed=2)
    assert np.abs(actions).max() == 1.5
    np.testing.assert_allclose(states.mean(axis=0), [4, -2, 0], atol=0.5)
