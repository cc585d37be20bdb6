"""The projection in CVXPY, as a backend: tested, timed, and then used in a run."""

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

import dolqr

Floats = NDArray[np.float64]


def with_cvxpy(Y: Floats, A: Floats, B: Floats, W: Floats, nu: float) -> Floats | None:
    """The nearest point to Y of the feasible set, or None if the solver did not find it."""
    d, model = len(A), np.hstack([A, B])
    Sigma = cp.Variable(Y.shape, PSD=True)
    imbalance = Sigma[:d, :d] - model @ Sigma @ model.T - W
    constraints = [imbalance[np.triu_indices(d)] == 0]
    if np.isfinite(nu):
        constraints.append(cp.trace(Sigma) <= nu)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(Sigma - Y)), constraints)
    problem.solve(solver=cp.SCS, eps=1e-9, max_iters=20_000)
    return np.asarray(Sigma.value) if problem.status == cp.OPTIMAL else None


found = dolqr.conformance(with_cvxpy, accuracy=1e-5)
assert found.passed, found

standings = dolqr.compare_backends(with_cvxpy, seconds=0.1)
print(standings)

scenario = {
    "horizon": 300,
    "trials": 1,
    "plant": {"A": [[0.9, 0.3], [-0.1, 0.7]], "B": [0.2, 1]},
    "network": {"agents": 1},
    "costs": {"kind": "constant"},
    "controller": {"K0": [0, 0], "algorithm": "paper", "explore_steps": 200, "identify_steps": 10},
}
result = dolqr.run(scenario, backend=with_cvxpy)
print(result)
