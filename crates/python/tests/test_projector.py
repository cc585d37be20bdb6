import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest

import dolqr

A = np.array([[0.9, 0.4, 0.0], [-0.2, 1.1, 0.3], [0.1, 0.0, 0.5]])
B = np.array([[1.0, 0.0], [0.3, 0.8], [0.0, -0.4]])
W = np.array([[1.0, 0.2, 0.0], [0.2, 0.5, 0.1], [0.0, 0.1, 0.8]])
NU = 15.0


def points(*leading):
    draws = np.random.default_rng(1).normal(size=(*leading, 5, 5))
    return draws + draws.swapaxes(-1, -2)


def by_cvxpy(point):
    sigma, model = cp.Variable((5, 5), PSD=True), np.hstack([A, B])
    balance = (sigma[:3, :3] - model @ sigma @ model.T - W)[np.triu_indices(3)]
    problem = cp.Problem(
        cp.Minimize(cp.sum_squares(sigma - point)), [balance == 0, cp.trace(sigma) <= NU]
    )
    problem.solve(solver=cp.SCS, eps_abs=1e-10, eps_rel=1e-10)
    assert problem.status == cp.OPTIMAL
    return sigma.value


@pytest.mark.parametrize("backend", ["newton", "dykstra"])
def test_answers_are_those_of_cvxpy(backend):
    stack = points(9) + np.linspace(-4, 8, 9)[:, None, None] * np.eye(5)
    expected = np.array([by_cvxpy(point) for point in stack])
    # The points cover a slack and a binding trace, and policies with and without noise.
    assert set(np.trace(expected, axis1=1, axis2=2) > NU - 1e-6) == {False, True}
    assert set(np.linalg.matrix_rank(expected, tol=1e-6) > 3) == {False, True}
    projector = dolqr.Projector(A, B, W, NU, backend)
    np.testing.assert_allclose(projector.project(stack), expected, atol=1e-6)
    np.testing.assert_allclose([projector.project(point) for point in stack], expected, atol=1e-6)


def test_the_command_line_agrees(saved, cli):
    expected = cli.json("project", saved({"A": A, "B": B, "W": W, "nu": NU, "Y": points()}))
    found = dolqr.Projector(A, B, W, NU).solve(points())
    assert (found.Sigma.tolist(), found.iterations, found.residual) == tuple(
        expected[key] for key in ("Sigma", "iterations", "residual")
    )


@pytest.mark.parametrize("leading", [(0,), (1,), (7,), (64,), (65,), (203,), (3, 0), (4, 25)])
def test_a_stack_of_any_shape_equals_its_matrices(leading):
    stack, projector = points(*leading), dolqr.Projector(A, B, W, NU)
    found = projector.solve(stack)
    assert (found.Sigma.shape, found.K.shape, found.V.shape) == (
        stack.shape,
        (*leading, 2, 3),
        (*leading, 2, 2),
    )
    assert found.iterations.shape == found.residual.shape == leading
    for index in np.ndindex(leading):
        np.testing.assert_allclose(found.Sigma[index], projector.project(stack[index]), atol=1e-7)


def test_the_policy_has_the_answer_as_its_steady_state():
    found = dolqr.Projector(A, B, W, NU).solve(
        points(6) + np.linspace(0, 8, 6)[:, None, None] * np.eye(5)
    )
    assert found.V.any()
    for sigma, gain, noise in zip(found.Sigma, found.K, found.V, strict=True):
        closed, state = A + B @ gain, sigma[:3, :3]
        np.testing.assert_allclose(
            closed @ state @ closed.T + B @ noise @ B.T + W, state, atol=1e-7
        )


def test_each_place_in_a_fleets_stack_keeps_its_warm_start():
    stack, projector = points(20) - 5 * np.eye(5), dolqr.Projector(A, B, W, NU)
    cold = projector.solve(stack)
    assert projector.solve(stack).iterations.sum() < cold.iterations.sum() / 2
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(projector)).project(stack), cold.Sigma)
    projector.reset()
    np.testing.assert_array_equal(projector.project(stack), cold.Sigma)


def test_answers_belong_to_the_caller():
    projector = dolqr.Projector(A, B, W, np.inf)
    first = projector.project(points())
    first += 1
    np.testing.assert_allclose(projector.project(points()), first - 1, atol=1e-7)


def test_threads_may_share_a_projector():
    projector = dolqr.Projector(A, B, W, NU)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(projector.project, points(8, 100)))
    np.testing.assert_allclose(found, projector.project(points(8, 100)), atol=1e-7)


def test_ctrl_c_stops_a_long_stack():
    # Its last matrix would raise ValueError, minutes later.
    stack, projector = points(300_000), dolqr.Projector(A, B, W, NU, "dykstra")
    stack[-1] = np.nan
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        projector.project(stack)
    assert caught.value.__context__ is None


def test_a_fault_in_a_stack_is_named_and_leaves_the_projector_usable():
    stack, projector = points(4, 25), dolqr.Projector(A, B, W, NU)
    stack[2, 17, 0, 3] = np.nan
    with pytest.raises(ValueError, match=r"Y\[2, 17\]: Y is not finite: row 1, column 4"):
        projector.project(stack)
    stack[2, 17, 0, 3] = 100
    with pytest.raises(ValueError, match=r"Y\[17\]: Y is not symmetric"):
        projector.project(stack[2])
    with pytest.raises(ValueError, match="Y must be 5 x 5, but is 5 x 4"):
        projector.project(stack[..., :4])
    np.testing.assert_allclose(projector.project(stack[0, 0]), by_cvxpy(stack[0, 0]), atol=1e-6)


def test_a_projection_that_fails_raises():
    feasible = dolqr.Projector(A, B, W, NU, tolerance=1e-13).project(points())
    projector = dolqr.Projector(A, B, W, NU, "dykstra", iteration_limit=2)
    with pytest.raises(dolqr.ConvergenceError, match=r"Y\[1\]: dykstra did not converge"):
        projector.project([feasible, points()])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nu": 1}, "the feasible set is empty"),
        ({"A": 2, "B": np.zeros((3, 2))}, "not stabilisable"),
        ({"W": -1}, "W is not positive semidefinite"),
        ({"B": B[:2]}, "B must be 3 x 2, but is 2 x 2"),
    ],
)
def test_a_bad_model_gets_the_command_lines_message(saved, cli, change, message):
    model = {"A": A, "B": B, "W": W, "nu": NU} | change
    with pytest.raises(ValueError, match=message) as caught:
        dolqr.Projector(**model)
    assert str(caught.value) in cli.refusal("project", saved({**model, "Y": 1}))
