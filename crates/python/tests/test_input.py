import pickle
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import dolqr

A = np.array([[1.0, 2.0], [0.0, 1.0]])
B = np.array([[0.0], [1.0]])
Y = np.array([[3.0, 1.0, 0.0], [1.0, 2.0, 1.0], [0.0, 1.0, 4.0]])


def unaligned(matrix):
    return np.frombuffer(b"\0" + matrix.tobytes(), offset=1).reshape(matrix.shape)


def from_matlab(matrix):
    scipy.io.savemat("matrix.mat", {"M": matrix})
    return scipy.io.loadmat("matrix.mat")["M"]


FORMS = {
    **{
        str(kind): lambda m, kind=kind: m.astype(kind)
        for kind in ["i1", "u8", "f2", "f4", ">f8", "g", "O"]
    },
    "fortran": np.asfortranarray,
    "strided": lambda m: np.repeat(m, 3, axis=1)[:, ::3],
    "reversed": lambda m: m[::-1].copy()[::-1],
    "unaligned": unaligned,
    "loadmat": from_matlab,
    "list": np.ndarray.tolist,
    "rows": list,
    "fractions": lambda m: [[Fraction(entry) for entry in row] for row in m],
    "frame": pd.DataFrame,
    "sparse": scipy.sparse.csr_array,
    "unmasked": np.ma.array,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_real_array_is_accepted(form, scenario):
    np.testing.assert_array_equal(dolqr.lqr(form(A), form(B)).K, dolqr.lqr(A, B).K)
    projected = dolqr.Projector(form(A), form(B), form(np.eye(2)), 50).project(form(Y))
    np.testing.assert_array_equal(projected, dolqr.Projector(A, B, 1, 50).project(Y))
    settings = {"controller": {"K0": dolqr.lqr(A, B).K}, "trials": 1}
    found = dolqr.run(scenario, plant={"A": form(A), "B": form(B)}, **settings)
    assert found.summary == dolqr.run(scenario, plant={"A": A, "B": B}, **settings).summary


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_real_array_serves_an_agent_and_a_fit(form):
    log = np.random.default_rng(0).integers(9, size=(60, 3)).astype(float)

    def outcome(form):
        agent = dolqr.Agent(form(B.T), target=form(B), input_max=form(np.array([[5.0]])))
        actions = []
        for row in log[:, None]:
            actions.append(agent.act(form(row[:, :2])))
            agent.applied(form(row[:, 2:]))
            agent.observe(form(Y[:2, :2]), form(Y[2:, 2:]), form(B))
            agent.update()
        return np.append(actions, dolqr.identify(form(log[:, :2]), form(log[:, 2:])).A)

    with warnings.catch_warnings(action="ignore", category=UserWarning):
        np.testing.assert_array_equal(outcome(form), outcome(np.asarray))


def test_a_flat_weight_is_a_diagonal_everywhere(scenario):
    def outcome(Q):
        agent = dolqr.Agent([0, 0])
        agent.act([1, 2])
        agent.observe(Q, 1)
        agent.update()
        found = dolqr.run(scenario, costs={"Q": Q}, trials=1)
        projected = dolqr.Projector(A, B, Q, 500).project(Y)
        return dolqr.lqr(A, B, Q).K.tolist(), projected.tolist(), agent.message(), found

    assert outcome([2, 3]) == outcome(np.diag([2, 3])) != outcome([3, 2])


def test_numpy_scalars_and_paths_are_accepted(scenario):
    np.save("a.npy", scenario["plant"]["A"])
    plant = {"A": Path("a.npy"), "W": np.float32(0.5), "continuous": np.False_}
    found = dolqr.run(scenario, plant=plant, horizon=np.int16(1500), algorithm=np.str_("adaptive"))
    assert found.summary == dolqr.run(scenario).summary
    assert dolqr.run(scenario, seed=np.uint64(2**64 - 1)).summary["seed"] == 2**64 - 1


@pytest.mark.parametrize(
    ("table", "change"),
    [
        ("plant", {"B": [[1, 2, 3]]}),
        ("plant", {"W": [[1, 2], [2, 1]]}),
        ("network", {"topolgy": "ring"}),
        ("network", {"agents": 0}),
        ("costs", {"kind": "scald"}),
        ("controller", {"K0": [[5, 5]]}),
        ("controller", {"backend": "clarabell"}),
    ],
)
def test_a_bad_scenario_gets_the_command_lines_message(scenario, saved, cli, table, change):
    scenario[table] |= change
    printed = cli.refusal("run", saved(scenario))
    for given in (scenario, saved(scenario)):
        with pytest.raises(ValueError, match=table) as caught:
            dolqr.run(given)
        assert str(caught.value) in printed


def circular():
    value = []
    value.append(value)
    return value


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"plant.A": np.array([[1, np.nan], [0, 1]])},
            r"plant\.A: row 1, column 2 is not finite \(nan\)",
        ),
        ({"plant.A": [[1, float("nan")], [0, 1]]}, r"plant\.A: .* is not finite"),
        ({"plant": {"W": float("inf")}}, r"plant\.W: .* is not finite"),
        ({"costs": {"regimes": [{"Q": np.nan}]}}, r"costs\.regimes\.Q: .* is not finite"),
        ({"plant.A": np.eye(2) * 1j}, r"plant\.A must hold real numbers"),
        ({"plant.A": np.ma.masked_equal(np.eye(2), 0)}, r"plant\.A has masked entries"),
        ({"plant.A": np.ones((2, 2, 2))}, r"plant\.A"),
        ({"plant.A": np.zeros((0, 0))}, r"plant\.A"),
        ({"plant.A": object()}, r"plant\.A must hold real numbers"),
        ({"plant.A": circular()}, r"plant\.A is nested"),
        ({"plant": {"system": 3}}, "must be a StateSpace"),
        ({"plant": 3}, "plant must be a table"),
        ({"horizon": 10**400}, "horizon is too large"),
        ({"horizon": -1}, "horizon must be a whole number"),
        ({"horizn": 5}, "did you mean `horizon`"),
        ({"network.topology": "\ud800"}, r"network\.topology"),
        ({"a.b.c": 1}, "is not a key"),
        ({"threads": 0}, "threads must be a whole number"),
        ({"resume": True}, "resume needs out"),
    ],
)
def test_bad_values_are_named(scenario, overrides, message):
    with pytest.raises(ValueError, match=message):
        dolqr.run(scenario, **overrides)


@pytest.mark.parametrize("given", ["missing.toml", ".", None, [1], {}, {1: 2}])
def test_what_is_no_scenario_is_refused(given):
    with pytest.raises(ValueError, match=r"scenario|missing|key|folder"):
        dolqr.run(given)


ODD = [
    *[
        0,
        -1,
        1e308,
        1e-308,
        np.nan,
        np.inf,
        None,
        "1",
        1j,
        [],
        [[]],
        [[1], [1, 2]],
        [1, 2],
        b"",
        {},
    ],
    *[
        np.zeros((0, 3, 3)),
        np.zeros((2, 0)),
        np.ones((2, 2, 2)),
        np.ones(10**6),
        np.full((3, 3), 1e59),
    ],
]
CALLS = {
    "lqr": (dolqr.lqr, [A, B, 1, 1]),
    "projector": (dolqr.Projector, [A, B, 1, 50, "newton"]),
    "solve": (lambda point: dolqr.Projector(A, B, 1, 50).solve(point), [Y]),
    "agent": (lambda gain, id: pickle.dumps(dolqr.Agent(gain, id=id)), [[[0, 0]], 0]),
    "act": (lambda state: dolqr.Agent([0, 0]).act(state), [[1, 1]]),
    "observe": (lambda q, r: dolqr.Agent([0, 0]).observe(q, r), [1, 1]),
    "update": (lambda messages: dolqr.Agent([0, 0]).update(messages), [None]),
    "identify": (dolqr.identify, list(np.random.default_rng(0).normal(size=(2, 50, 2)))),
}


@pytest.mark.parametrize(("call", "good"), CALLS.values(), ids=CALLS)
def test_odd_arguments_work_or_raise_value_error(call, good):
    call(*good)
    refused = 0
    for place in range(len(good)):
        for odd in ODD:
            try:
                call(*good[:place], odd, *good[place + 1 :])
            except ValueError:
                refused += 1
    assert refused >= len(ODD) // 2
