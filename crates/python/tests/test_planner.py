import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog, lsq_linear

import dolqr

A = np.array([[1.0, 0.1], [0.0, 1.0]])
B = np.array([[0.005], [0.1]])


def test_without_limits_it_is_lqr_for_any_kind_of_array():
    planner = dolqr.Planner(A, B, Q=np.diag([2.0, 1.0]), R=0.3, output_max=np.inf)
    wanted = dolqr.lqr(A, B, np.diag([2.0, 1.0]), 0.3).K @ [1, -2]
    plain = np.array([1.0, -2.0])
    kinds = [plain, [1, -2], plain[:, None], plain.astype(">f8"), plain.astype(np.float32)]
    kinds += [plain.astype(np.int64), np.repeat(plain, 2)[::2], np.ma.array(plain)]
    actions = [planner.act(state) for state in kinds]
    np.testing.assert_allclose(actions, [wanted] * len(kinds), rtol=1e-10)
    planner.act(np.zeros(2))
    assert actions[0] == pytest.approx(wanted)


def test_input_limits_agree_with_bounded_least_squares():
    steps, state = 15, np.array([3.0, 0.5])
    planner = dolqr.Planner(A, B, plan_steps=steps, input_min=-1, input_max=0.5)
    powers = [np.linalg.matrix_power(A, t) for t in range(steps + 1)]
    forced = np.block([[powers[t - s] @ B * (s <= t) for s in range(steps)] for t in range(steps)])
    roots = np.eye(2 * steps)
    roots[-2:, -2:] = np.linalg.cholesky(dolqr.lqr(A, B).P).T
    free = np.vstack(powers[1:]) @ state
    rows, right = np.vstack([roots @ forced, np.eye(steps)]), np.append(-roots @ free, [0] * steps)
    wanted = lsq_linear(rows, right, (-1, 0.5), "bvls").x
    assert planner.act(state) == [-1]
    np.testing.assert_allclose(planner.inputs[:, 0], wanted, atol=1e-9)
    np.testing.assert_allclose(planner.outputs.ravel(), free + forced @ wanted, atol=1e-9)
    assert (planner.status, planner.violation) == ("optimal", 0)
    assert planner.iterations > 0


def test_prices_and_signals_agree_with_a_linear_program():
    draws = np.random.default_rng(0)
    price, outside = draws.uniform(0.1, 0.5, 12), draws.uniform(0, 8, 12)
    planner = dolqr.Planner(0.9, 1, 0, 0, E=0.1, plan_steps=12, input_min=0, input_max=4)
    planner.expect(price=price, signals=outside, output_min=20, output_max=23)
    planner.act(21.0)
    forced = np.tril(0.9 ** np.subtract.outer(range(12), range(12)))
    free = forced[:, 0] * 0.9 * 21 + forced @ (0.1 * outside)
    best = linprog(
        price, np.vstack([forced, -forced]), np.append(23 - free, free - 20), bounds=(0, 4)
    )
    np.testing.assert_allclose(planner.inputs[:, 0], best.x, atol=1e-5)


@pytest.mark.parametrize("floor", [20, 1e3, 1e6])
def test_an_impossible_band_gives_full_power(floor):
    planner = dolqr.Planner(0.9, 1, Q=0, R=1e-4, input_min=0, input_max=1, output_min=floor)
    assert planner.act([0.0]) == [1]
    assert planner.status == "violated"
    assert planner.violation == pytest.approx(floor - 1, rel=1e-6)


def test_rates_count_from_what_was_applied_and_runs_are_kept():
    planner = dolqr.Planner(0.9, 1, target=100, input_rate=0.5, u0=2)
    assert planner.act(0) == [2.5]
    assert planner.act(0) == [3]
    planner.applied(1)
    assert planner.act(0) == [1.5]

    planner = dolqr.Planner(0.9, 1, R=0, target=3, input_min=0, input_max=1, on_off=4)
    state, actions = np.zeros(1), []
    for _ in range(100):
        actions.append(planner.act(state)[0])
        state = 0.9 * state + actions[-1]
    runs = np.diff(np.flatnonzero(np.diff(actions)))
    assert set(actions) == {0, 1}
    assert runs.min() >= 4


def test_a_pickled_planner_goes_on_exactly():
    planner = dolqr.Planner(A, B, C=[1, 0], move=1, input_rate=0.2, input_max=1, output_max=1.1)
    planner.expect(target=np.sin(np.arange(60) / 5) * 2)
    state = np.zeros(2)
    for _ in range(30):
        twin = pickle.loads(pickle.dumps(planner))
        action = planner.act(state)
        assert twin.act(state) == action
        state = A @ state + B @ action
    assert repr(planner) == "<dolqr.Planner: 20 steps, 1 inputs, 1 outputs>"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"plan_steps": 10**6}, "plan_steps must be from 1 to 2730"),
        ({"Q": -1}, "Q is not positive"),
        ({"C": [1, 0, 0]}, "C must be 1 x 2"),
        ({"E": [1, 0, 0]}, "E must be 2 x 1"),
        ({"input_min": 1, "input_max": 0}, "input_min must be below"),
        ({"input_max": [1, 2]}, "input_max must be a number or 1"),
        ({"output_min": 2, "output_max": 1}, "output_min is above"),
        ({"output_min": np.nan}, "output_min must be"),
        ({"on_off": 2}, "on_off needs input_min"),
        ({"on_off": 0.5}, "on_off must be"),
        ({"u0": np.nan}, "u0 is not finite"),
    ],
)
def test_a_bad_setup_is_named(given, cause):
    with pytest.raises(ValueError, match=cause):
        dolqr.Planner(A, B, **given)


def test_a_refused_call_changes_nothing():
    planner = dolqr.Planner(A, B, input_rate=0.1)
    planner.act([1, 0])
    before = pickle.dumps(planner)
    for state in (np.array([np.nan, 0]), np.zeros(3), np.zeros((2, 2)), "ab"):
        with pytest.raises(ValueError, match="state"):
            planner.act(state)
    with pytest.raises(ValueError, match="without E"):
        planner.expect(signals=1)
    with pytest.raises(ValueError, match="price"):
        planner.expect(target=1, price=np.inf)
    assert pickle.dumps(planner) == before


def test_the_export_holds_the_limits_that_the_planner_was_made_with():
    planner = dolqr.Planner(A, B, input_min=-9, input_max=9, output_min=[-np.inf, -0.1])
    assert planner.export("c", prefix="cart") == [Path("c/cart.h"), Path("c/cart.c")]
    Path("main.c").write_text(
        '#include "c/cart.h"\n#include <stdio.h>\nstatic cart_state s;\n'
        "int main(void) { double x[] = {5, 0}, u; cart_init(&s); cart_step(&s, x, 0, &u);"
        'printf("%.12f", u); }'
    )
    subprocess.run(["cc", "-std=c99", "main.c", "c/cart.c"], check=True)
    found = float(subprocess.check_output(["./a.out"]))
    assert found == pytest.approx(planner.act([5, 0])[0]) == -1


def test_the_benchmark_finds_the_actions_of_daqp(root):
    command = [sys.executable, root / "crates/bench/planner.py", "--steps", "12", "--passes", "1"]
    printed = subprocess.check_output(command, encoding="utf-8")
    rows = [line.split(" | ") for line in printed.splitlines() if "| DAQP" in line]
    assert len(rows) >= 3
    assert max(float(row[7]) for row in rows) < 1e-5
