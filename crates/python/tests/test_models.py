import control
import numpy as np
import pytest
import scipy.io
import scipy.linalg

import dolqr

A = np.array([[0.9, 0.3], [-0.1, 0.7]])
B = np.array([[0.2], [1.0]])


@pytest.mark.parametrize(("states", "inputs"), [(1, 1), (2, 1), (3, 5), (6, 2), (20, 7)])
def test_lqr_agrees_with_scipy_and_has_the_opposite_sign_to_python_control(states, inputs):
    draw = np.random.default_rng(states).normal
    a, b = 1.2 * draw(size=(states, states)) / np.sqrt(states), draw(size=(states, inputs))
    q, r = (
        root @ root.T + np.eye(len(root))
        for root in (draw(size=(states,) * 2), draw(size=(inputs,) * 2))
    )
    found = dolqr.lqr(a, b, q, r)
    np.testing.assert_allclose(found.P, scipy.linalg.solve_discrete_are(a, b, q, r), rtol=1e-8)
    np.testing.assert_allclose(found.K, -control.dlqr(a, b, q, r)[0], rtol=1e-8)
    assert np.abs(np.linalg.eigvals(a + b @ found.K)).max() < 1


def test_lqr_takes_numbers_and_flat_lists_as_the_command_line_does(saved, cli):
    found = dolqr.lqr(A, [0.2, 1], R=3)
    expected = cli.json("lqr", saved({"A": A, "B": B, "R": 3}))
    assert (found.K.tolist(), found.P.tolist()) == (expected["K"], expected["P"])
    np.testing.assert_allclose(dolqr.lqr(1, 1, np.eye(2)).P, np.eye(2) * (1 + 5**0.5) / 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"A": 2, "B": [0, 0]}, "not stabilisable"), ({"Q": [[1, 2], [0, 1]]}, "Q is not symmetric")],
)
def test_lqr_refuses_as_the_command_line_does(saved, cli, change, message):
    problem = {"A": A, "B": B} | change
    with pytest.raises(ValueError, match=message) as caught:
        dolqr.lqr(**problem)
    assert str(caught.value) in cli.refusal("lqr", saved(problem))


def log(steps, seed):
    draw = np.random.default_rng(seed).normal
    states, inputs = np.zeros((steps, 2)), draw(size=(steps, 1))
    for step in range(1, steps):
        states[step] = A @ states[step - 1] + B @ inputs[step - 1] + [1, -2] + draw(size=2) / 10
    return states, inputs


def test_identify_is_least_squares_within_each_log():
    logs = [log(200, 1), log(150, 2)]
    regressors = np.vstack([np.column_stack([x, u, np.ones(len(x))])[:-1] for x, u in logs])
    expected = np.linalg.lstsq(regressors, np.vstack([x[1:] for x, _ in logs]), rcond=None)[0].T
    model = dolqr.identify(*zip(*logs, strict=True), intercept=True)
    np.testing.assert_allclose(
        np.column_stack([model.A, model.B, model.intercept]), expected, rtol=1e-9
    )
    assert model.transitions == 348
    assert (np.abs(model.A - A) < 4 * model.standard_errors["A"]).all()
    assert np.abs(np.linalg.eigvals(A + B @ model.K0)).max() < 1


def test_identify_takes_a_flat_input_without_its_last_step():
    states, inputs = log(100, 3)
    np.testing.assert_array_equal(
        dolqr.identify(states, inputs[:-1, 0]).B, dolqr.identify(states, inputs).B
    )
    with pytest.raises(ValueError, match="input 1 is constant"):
        dolqr.identify(states, np.ones(100))
    with pytest.raises(ValueError, match="states has 2 logs, but inputs has 1"):
        dolqr.identify([states, states], inputs)


def test_identify_reads_files_as_the_command_line_does(cli):
    steps = np.r_[0:60, 70:110]
    np.savetxt(
        "log.csv",
        np.column_stack([steps, *log(100, 4)]),
        delimiter=",",
        header="time,p,v,f",
        comments="",
    )
    expected = cli.json("identify", "log.csv", "--states", "p,v", "--inputs", "f", "--intercept")
    for states, inputs in [("p,v", "f"), (["P", 3], 4)]:
        with pytest.warns(UserWarning, match="line 62.*gap"):
            model = dolqr.identify(states, inputs, files="log.csv", intercept=True)
        assert model.transitions == 98
        for name in ("A", "B", "W", "intercept"):
            assert getattr(model, name).tolist() == expected[name]
    with pytest.raises(ValueError, match="speed") as caught:
        dolqr.identify("p,speed", "f", files=["log.csv"])
    assert str(caught.value) in cli.refusal(
        "identify", "log.csv", "--states", "p,speed", "--inputs", "f"
    )


def test_lqr_takes_a_cross_term_a_step_and_continuous_time():
    q, r, n = np.diag([2.0, 1.0]), np.array([[0.5]]), np.array([[0.3], [-0.2]])
    sampled = control.c2d(control.ss(A, B, np.eye(2), 0), 0.05)
    for options, (gain, value, _) in [
        ({}, control.dlqr(A, B, q, r, n)),
        ({"continuous": True}, control.lqr(A, B, q, r, n)),
        ({"dt": 0.05}, control.dlqr(sampled.A, sampled.B, q, r, n)),
    ]:
        found = dolqr.lqr(A, B, [2, 1], r, n, **options)
        np.testing.assert_allclose(found.K, -gain, rtol=1e-9)
        np.testing.assert_allclose(found.P, value, rtol=1e-9)
        assert (found.continuous, found.dt) == ("continuous" in options, options.get("dt"))


def test_lqr_reads_a_file_as_the_command_line_does(cli):
    scipy.io.savemat("work.mat", {"A": A, "B": B, "Ad": A / 2, "Bd": B})
    with pytest.warns(UserWarning, match="`[AB]d` beside"):
        assert dolqr.lqr(file="work.mat").K.tolist() == dolqr.lqr(A, B).K.tolist()
    found = dolqr.lqr(file="work.mat", variables={"A": "Ad", "B": "Bd"})
    assert found.K.tolist() == cli.json("lqr", "work.mat", "--var", "A=Ad,B=Bd")["K"]
    with pytest.raises(ValueError, match="not both"):
        dolqr.lqr(file="work.mat", R=3)


def test_identify_takes_the_options_of_the_command_line(cli):
    states, inputs = log(400, 5)
    table = np.column_stack([4000 * np.arange(400), states[:, 0], inputs])
    np.savetxt("log.csv", table, delimiter=";", header="ticks;p;f", comments="")
    words = "--intercept --lags auto --time ticks --time-unit us --resample 4ms"
    expected = cli.json("identify", "log.csv", "--states", "p", "--inputs", "f", *words.split())
    options = {"time": "ticks", "time_unit": "us", "resample": 0.004, "delimiter": ";"}
    model = dolqr.identify("p", "f", files="log.csv", intercept=True, lags="auto", **options)
    assert (model.dt, model.lags, model.A.tolist()) == (0.004, expected["lags"], expected["A"])
    assert list(model.time) == expected["time"]
    assert model.state_names[:3] == ("p", "p[-1]", "f[-1]")
    with pytest.warns(UserWarning, match="hidden states"):
        dolqr.identify(states[:, 0], inputs, intercept=True)
    with pytest.raises(ValueError, match="needs files"):
        dolqr.identify(states, inputs, resample=0.1)
