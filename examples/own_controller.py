"""Races a controller against `adaptive` and `fixed` on Gymnasium's pendulum, near upright."""

import numpy as np
from numpy.typing import NDArray

import dolqr

Floats = NDArray[np.float64]


class LeastSquares(dolqr.Controller):
    """Fits [A B] to the fleet's data, and plays the Riccati gain of the fit."""

    def __init__(self, context: dolqr.Context) -> None:
        super().__init__(context)
        self.gain, self.steps, self.last = context.K0, 0, np.empty(0)
        # The sum of z z', for z = (state, action, next state).
        self.moments = np.zeros((2 * context.states + context.inputs,) * 2)

    def act(self, state: Floats) -> Floats:
        if self.last.size:
            z = np.concatenate([self.last, state])
            self.moments += np.outer(z, z)
        dither = 0.3 * self.context.rng.normal(size=self.context.inputs) / (1 + self.steps) ** 0.25
        action: Floats = self.gain @ state + dither
        self.last, self.steps = np.concatenate([state, action]), self.steps + 1
        return action

    def applied(self, action: Floats) -> None:
        self.last[-len(action) :] = action

    def observe(self, Q: Floats, R: Floats) -> None:
        if self.steps % 50 == 0:
            d, n = len(Q), len(Q) + len(R)
            fit = np.linalg.solve(self.moments[:n, :n], self.moments[:n, n:]).T
            self.gain = dolqr.lqr(fit[:, :d], fit[:, d:], Q, R).K

    def message(self) -> Floats:
        return self.moments

    def update(self, messages: dict[int, Floats]) -> None:
        weights = self.context.neighbors
        self.moments += sum(weights[j] * (theirs - self.moments) for j, theirs in messages.items())

    def interrupt(self) -> None:
        self.last = np.empty(0)


pendulum = dolqr.Gym(
    "Pendulum-v1",
    state=lambda seen: [np.arctan2(seen[1], seen[0]), seen[2]],
    options={"x_init": 0.2, "y_init": 0.2},
)
scenario = {
    "horizon": 2000,
    "trials": 4,
    "plant": pendulum,
    "network": {"agents": 3},
    "costs": {"kind": "constant", "Q": np.diag([1, 0.1]), "R": 0.01},
    "controller": {"K0": [-6, -3]},
}
comparison = dolqr.compare(scenario, ["adaptive", LeastSquares, "fixed"])
print(comparison)
