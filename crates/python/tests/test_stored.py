"""Pickles of release 0.1.0. `fixtures/README.md` says how they were made."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import dolqr

FOLDER = Path(__file__).parent / "fixtures" / "0.1.0"
A = np.array([[1.02, 0.2, 0], [0, 0.8, 0.3], [0.1, 0, 0.6]])
B = np.array([[1, 0], [0.2, 0.5], [0, 1]])


def opened(name):
    """The object, and what the release said of it."""
    facts = json.loads((FOLDER / "facts.json").read_text())
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes()), facts[name]


def drive(agent, steps, seed):
    # NumPy keeps this generator's numbers the same in all its releases.
    noise, state = np.random.RandomState(seed), np.zeros(3)
    agent.interrupt()
    for _ in range(steps):
        state = A @ state + B @ agent.act(state) + noise.standard_normal(3)
        agent.observe(1, 1)
        agent.update()


def assert_whole(result, facts):
    assert isinstance(result, dolqr.Result)
    assert {key: result.summary[key] for key in facts["summary"]} == facts["summary"]
    assert result.steps.tolist() == facts["steps"]
    assert result.regret.mean.tolist() == facts["regret"]
    assert result.gains.tolist() == facts["gains"]


def assert_usable(results, word):
    assert word in repr(results)
    assert word in results._repr_html_()
    assert len(results.to_frame()) > 1
    assert results.plot().lines
    assert pickle.loads(pickle.dumps(results)) == results


def test_a_result_opens_whole():
    result, facts = opened("result")
    assert_whole(result, facts)
    assert_usable(result, "paper")
    assert "<svg" in result.to_html()


def test_the_scenario_of_a_result_runs_again_to_the_same_regret():
    result, facts = opened("result")
    np.testing.assert_allclose(dolqr.run(result.scenario).regret.mean, facts["regret"], rtol=1e-7)


def test_a_comparison_opens_whole():
    comparison, facts = opened("comparison")
    assert list(comparison) == ["adaptive", "fixed"]
    for name, result in comparison.items():
        assert_whole(result, facts[name])
    assert_usable(comparison, "fixed")
    assert [run["algorithm"] for run in comparison.summary["results"]] == list(comparison)
    assert "<svg" in comparison.to_html()


def test_a_sweep_opens_whole():
    sweep, facts = opened("sweep")
    assert sweep.points == [{"seed": 1}, {"seed": 2}]
    for result, stored in zip(sweep, facts, strict=True):
        assert_whole(result, stored)
    assert_usable(sweep, "seed=2")


@pytest.mark.parametrize("name", ["agent-paper", "agent-adaptive"])
def test_an_agent_opens_with_what_it_had_learned(name):
    agent, facts = opened(name)
    assert (agent.id, agent.neighbors, agent.phase) == (0, [], "learning")
    assert {key: agent.record[key] for key in facts["record"]} == facts["record"]
    np.testing.assert_allclose(agent.gain, facts["gain"], rtol=1e-12)
    np.testing.assert_allclose(np.hstack(agent.model), facts["model"], rtol=1e-12)


def test_an_agent_of_paper_goes_on_to_the_gain_of_the_release():
    agent, facts = opened("agent-paper")
    drive(agent, 200, seed=2)
    np.testing.assert_allclose(agent.gain, facts["later_gain"], atol=1e-7)


def test_an_agent_of_adaptive_goes_on_to_the_riccati_gain():
    agent, facts = opened("agent-adaptive")
    saved = np.array(facts["gain"])
    drive(agent, 30, seed=2)
    assert np.linalg.norm(agent.gain - saved) < 0.1 * np.linalg.norm(saved)
    drive(agent, 5000, seed=3)
    P = solve_discrete_are(A, B, np.eye(3), np.eye(2))
    best = -np.linalg.solve(np.eye(2) + B.T @ P @ B, B.T @ P @ A)
    assert np.linalg.norm(agent.gain - best) < 0.2 * np.linalg.norm(best)


def test_a_projector_opens_with_its_set_and_backend():
    projector, facts = opened("projector")
    assert "dykstra" in repr(projector)
    answer = projector.project(facts["point"])
    np.testing.assert_allclose(answer, facts["answer"], atol=1e-6)
    assert np.trace(answer) == pytest.approx(12)
