"""The projection on the feasible set of the LQR semidefinite program."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Floats, number, real, whole


@dataclass(frozen=True, eq=False, kw_only=True)
class Projection:
    """Answers and their policies ``u ~ N(K x, V)``. Every field has the leading axes of the stack."""

    Sigma: Floats
    """The nearest feasible point."""
    K: Floats
    """The gain, for ``u = +K x``."""
    V: Floats
    """The covariance of the action's noise, which is nearly always zero."""
    iterations: NDArray[np.int64]
    """The backend's iterations."""
    residual: Floats
    """What is left of the optimality conditions, relative to the size of the answer."""


class Projector:
    """Projects on ``{Sigma PSD, tr Sigma <= nu, Sigma_xx = [A B] Sigma [A B]' + W}``, in Frobenius norm.

    A number stands for that multiple of the identity, and `nu` may be infinite. An empty set raises
    ``ValueError``. Each call starts from the answers of the one before.
    """

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike,
        W: ArrayLike,
        nu: float,
        backend: str | None = None,
        *,
        tolerance: float | None = None,
        iteration_limit: int | None = None,
    ) -> None:
        options = (
            None if backend is None else str(backend),
            None if tolerance is None else number("tolerance", tolerance),
            None if iteration_limit is None else whole("iteration_limit", iteration_limit, 1),
        )
        # Copies, so that a pickle has the model as it was given.
        a, b, w = (real(name, value).copy() for name, value in (("A", A), ("B", B), ("W", W)))
        self._arguments = (a, b, w, number("nu", nu), options)
        self._native = _native.Projector(*self._arguments)

    def project(self, Y: ArrayLike) -> Floats:
        """The nearest feasible point to the symmetric `Y`, or to each matrix of a stack ``(..., n, n)``.

        A projection that does not converge raises `ConvergenceError`, which names its index.
        """
        return self._native.project(real("Y", Y), False)[0]

    def solve(self, Y: ArrayLike) -> Projection:
        """As `project`, with the policy, the iterations and the residual of each answer."""
        sigma, gain, covariance, iterations, residual = self._native.project(real("Y", Y), True)
        return Projection(
            Sigma=sigma,
            K=gain,
            V=covariance,
            iterations=iterations.astype(np.int64),
            residual=residual,
        )

    def reset(self) -> None:
        """Drop the warm starts, so that the next call gives what a new projector would."""
        self._native.reset()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_native": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _native=_native.Projector(*state["_arguments"]))

    def __repr__(self) -> str:
        return f"<dolqr.Projector: {self._native.describe()}>"
