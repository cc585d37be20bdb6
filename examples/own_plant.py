"""A tank whose outflow grows with the root of its level, with a pump that can only fill it."""

import numpy as np
from numpy.typing import NDArray

import dolqr

Floats = NDArray[np.float64]


class Tank(dolqr.Plant):
    """The state is the level less 1 m, and the input is the inflow less that which holds 1 m."""

    input_min, input_max = -1.0, 2.0

    def reset(self) -> list[float]:
        return [self.site.rng.uniform(-0.5, 0.5)]

    def step(self, state: Floats, action: Floats) -> dolqr.Step:
        outflow = np.sqrt(max(1 + state[0], 0))
        level = state + 0.1 * (1 + action - outflow) + 0.05 * self.site.rng.normal()
        # A tank that runs dry or overflows is refilled.
        return dolqr.Step(level, ends=abs(level[0]) > 1)

    def measure(self, state: Floats) -> Floats:
        return np.round(state, 2)


def by_hand(level: Floats) -> Floats:
    """The law to measure regret against."""
    return -2.5 * level


scenario = {
    "horizon": 3000,
    "trials": 3,
    "network": {"agents": 2},
    "costs": {"kind": "constant", "Q": 1, "R": 0.1},
    "controller": {"K0": -0.1},
}
comparison = dolqr.compare(scenario, ["adaptive", "fixed"], plant=Tank, benchmark=by_hand)
print(comparison)
