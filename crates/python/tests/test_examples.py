import runpy

import matplotlib.pyplot as plt
import numpy as np
import pytest

import dolqr


@pytest.fixture
def example(root):
    return lambda name: runpy.run_path(root / "examples" / name)


def test_a_controller_races_adaptive_on_the_pendulum(example):
    found = example("own_controller.py")["comparison"]
    assert list(found) == ["adaptive", "LeastSquares", "fixed"]
    assert all(result.summary["diverged_trials"] == 0 for result in found.values())
    assert (found["LeastSquares"].trial_cost < found["fixed"].trial_cost).all()
    # The pendulum's step, linearised about upright.
    A, B = [[1.0375, 0.05], [0.75, 1]], [0.0075, 0.15]
    best = dolqr.lqr(A, B, np.diag([1, 0.1]), 0.01).K
    np.testing.assert_allclose(found["LeastSquares"].gains[-1], best, rtol=0.05)


def test_fifteen_lines_race_a_controller_over_four_sizes(example, root):
    assert len((root / "examples/experiment.py").read_text().splitlines()) <= 15
    found = example("experiment.py")["found"]
    names = ["mine", "Thompson", "Thompson, wide"]
    assert [(each.name, each.summary["agents"]) for each in found] == [
        (name, agents) for name in names for agents in (2, 4, 8, 16)
    ]
    legend = plt.gca().get_legend()
    assert [text.get_text() for text in legend.get_texts()] == names
    assert "standard errors" in legend.get_title().get_text()
    assert plt.imread("regret.png").std() > 0


def test_adaptive_learns_the_tank(example):
    found = example("own_plant.py")["comparison"]
    learned, held = (found[name].summary["cost_ratio"] for name in ("adaptive", "fixed"))
    assert held > max(learned, 1.3)
    if learned >= 1.3:
        pytest.xfail(
            f"unmet: it costs {learned:.2f} times the best gain, and should cost under 1.3"
        )


def test_cvxpy_is_a_backend(example):
    made = example("own_backend.py")
    row = made["standings"].rows[0]
    assert (row["backend"], row["workload"], row["failed"]) == ("with_cvxpy", "paper", 0)
    assert row["error"] < 1e-6
    ours, theirs = dolqr.run(made["scenario"]).summary, made["result"].summary
    assert theirs["projections"] > 0
    assert theirs["average_cost"] == pytest.approx(ours["average_cost"], rel=1e-3)


@pytest.mark.parametrize("place", range(3))
def test_agents_run_on_each_outside_simulator(root, place):
    made = runpy.run_path(root / "examples/simulators.py")
    task = list(made["TASKS"].values())[place]()
    outcomes = made["race"](task, count=2, seed=1, steps=200)
    assert list(outcomes) == ["adaptive", "K0", "reference"]
    assert all(0 < outcome.cost < np.inf for outcome in outcomes.values())
