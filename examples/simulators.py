"""`dolqr.Agent` on three simulators that others wrote, against a reference controller for each.

    pip install "gymnasium[mujoco]" tclab
    python examples/simulators.py --seeds 3

It prints the cost of each run's second half over the reference's on the same random numbers, the same
for holding K0, and how often a pole fell in the whole run.
"""

import argparse
import contextlib
import io
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import gymnasium
import numpy as np
import tclab
from numpy.typing import NDArray

import dolqr

Floats = NDArray[np.float64]
Law = Callable[[Floats], Floats]


class Simulator(Protocol):
    state: Floats
    falls: int

    def step(self, action: Floats) -> bool:
        """Move on by one step. True if a new episode has begun."""


@dataclass(frozen=True)
class Task:
    """The cost is (x - target)' Q (x - target) + u' R u, and K0 is for u = +K0 (x - target)."""

    simulator: Callable[[np.random.Generator], Simulator]
    reference: Callable[[], Law]
    Q: Floats
    R: Floats
    K0: Floats
    target: Floats
    limits: tuple[float, float]


class Poles:
    """A MuJoCo cart with poles, in episodes of 200 steps. The state is its positions, then its speeds."""

    def __init__(self, name: str, rng: np.random.Generator) -> None:
        self._env = gymnasium.make(name, max_episode_steps=200, reset_noise_scale=0.03)
        self.physics: Any = self._env.unwrapped
        self._rng, self.falls = rng, 0
        self._reset()

    def _reset(self) -> None:
        self._env.reset(seed=int(self._rng.integers(2**31)))
        self.state: Floats = self.physics.state_vector()

    def step(self, action: Floats) -> bool:
        _, _, fell, is_over, _ = self._env.step(action.astype(np.float32))
        self.state, self.falls = self.physics.state_vector(), self.falls + fell
        if fell or is_over:
            self._reset()
        return fell or is_over


def balancing(name: str) -> Task:
    """The reference is LQR on the simulator's central differences, and K0 is a timid LQR gain."""
    physics = Poles(name, np.random.default_rng(0)).physics
    joints, nudge = physics.model.nq, 1e-5

    def after(point: Floats) -> Any:
        physics.set_state(point[:joints], point[joints:-1])
        physics.do_simulation(point[-1:], physics.frame_skip)
        return physics.state_vector()

    slopes = [(after(way) - after(-way)) / (2 * nudge) for way in nudge * np.eye(2 * joints + 1)]
    A, B = np.transpose(slopes[:-1]), slopes[-1]
    Q, R = np.diag([1.0] + [10.0] * (joints - 1) + [0.1] * joints), np.array([[0.1]])
    best = dolqr.lqr(A, B, Q, R).K
    K0 = dolqr.lqr(A, B, np.diag([0.01] * joints + [1.0] * joints), 100).K
    most = float(physics.action_space.high[0])
    return Task(
        simulator=lambda rng: Poles(name, rng),
        reference=lambda: lambda state: best @ state,
        Q=Q,
        R=R,
        K0=K0,
        target=np.zeros(2 * joints),
        limits=(-most, most),
    )


# The heaters' power in percent when the action is zero, and the temperatures to hold.
POWER = 40.0
SET_POINTS = np.array([50.0, 40.0])


class Heaters:
    """The two heaters of the Temperature Control Lab in steps of 5 s, in a room at 18 to 24 degrees."""

    falls = 0

    def __init__(self, rng: np.random.Generator) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            self._lab = tclab.TCLabModel(synced=False)
        self._lab.Ta, self._lab.tlast, self._time = rng.uniform(18, 24), 0.0, 0.0
        self.state = np.array([self._lab.T1, self._lab.T2])

    def step(self, action: Floats) -> bool:
        self._lab.U1, self._lab.U2 = (POWER + action).tolist()
        self._time += 5.0
        self._lab.update(self._time)
        self.state = np.array([self._lab.T1, self._lab.T2])
        return False


def proportional_integral() -> Law:
    """Gains of 12, and 0.4 a step. A heater's integral waits while that heater is at a limit."""
    integral = np.zeros(2)

    def law(state: Floats) -> Floats:
        error = SET_POINTS - state
        action: Floats = 12 * error + integral
        integral[:] += 0.4 * error * (np.abs(POWER + action - 50) < 50)
        return action

    return law


def heating() -> Task:
    one, limits = np.eye(2), (-POWER, 100 - POWER)
    return Task(Heaters, proportional_integral, one, 0.002 * one, -2 * one, SET_POINTS, limits)


TASKS: dict[str, Callable[[], Task]] = {
    "pendulum": lambda: balancing("InvertedPendulum-v5"),
    "double-pendulum": lambda: balancing("InvertedDoublePendulum-v5"),
    "heaters": heating,
}


@dataclass(frozen=True)
class Outcome:
    cost: float
    """Of the second half, over all plants."""
    falls: int


def simulate(
    task: Task, laws: Sequence[Law], seed: int, steps: int, agents: Sequence[dolqr.Agent] = ()
) -> Outcome:
    """Runs a plant for each law. If the laws are those of `agents`, these learn together."""
    # tclab draws its sensors' noise from Python's global generator.
    random.seed(seed)
    plants = [task.simulator(np.random.default_rng([seed, at])) for at in range(len(laws))]
    cost = 0.0
    for step in range(steps):
        messages, resets = {agent.id: agent.message() for agent in agents}, []
        for plant, law in zip(plants, laws, strict=True):
            error, action = plant.state - task.target, np.clip(law(plant.state), *task.limits)
            if 2 * step >= steps:
                cost += float(error @ task.Q @ error + action @ task.R @ action)
            resets.append(plant.step(action))
        for agent in agents:
            agent.observe(task.Q, task.R)
            agent.update(messages)
            if resets[agent.id]:
                agent.interrupt()
    return Outcome(cost, sum(plant.falls for plant in plants))


def race(task: Task, count: int, seed: int, steps: int) -> dict[str, Outcome]:
    """The outcomes of `adaptive`, K0 and the reference, each on `count` plants."""
    low, high = task.limits
    agents = [
        dolqr.Agent(
            task.K0,
            id=at,
            target=task.target,
            input_min=low,
            input_max=high,
            network={"agents": count},
            seed=seed,
        )
        for at in range(count)
    ]
    return {
        "adaptive": simulate(task, [agent.act for agent in agents], seed, steps, agents),
        "K0": simulate(task, [lambda state: task.K0 @ (state - task.target)] * count, seed, steps),
        "reference": simulate(task, [task.reference() for _ in range(count)], seed, steps),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--simulators", nargs="+", choices=TASKS, default=list(TASKS))
    parser.add_argument("--agents", nargs="+", type=int, default=[1, 4], help="default: 1 4")
    parser.add_argument("--steps", type=int, default=4000, help="default: 4000")
    parser.add_argument("--seeds", type=int, default=1, help="how many; default: 1")
    parser.add_argument("--first-seed", type=int, default=1, help="default: 1")
    options = parser.parse_args()
    if min(options.steps - 1, options.seeds, options.first_seed + 1, *options.agents) < 1:
        parser.error("give at least 2 steps, 1 seed and 1 agent, and no negative seed")
    row = "{:<15} {:>6} {:>5} {:>9} {:>8} {:>6} {:>9}".format
    print(row("simulator", "agents", "seed", "adaptive", "K0", "falls", "K0 falls"))
    for name in options.simulators:
        task = TASKS[name]()
        for count in options.agents:
            for seed in range(options.first_seed, options.first_seed + options.seeds):
                learner, held, reference = race(task, count, seed, options.steps).values()
                ratios = (f"{each.cost / reference.cost:.2f}" for each in (learner, held))
                print(row(name, count, seed, *ratios, learner.falls, held.falls), flush=True)


if __name__ == "__main__":
    main()
