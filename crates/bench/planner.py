"""Times `dolqr.Planner.act` against warm-started DAQP and OSQP.

    pip install . daqp osqp
    python crates/bench/planner.py       # or `cargo xtask plan-bench`, which also installs

The planner runs each closed loop once, and every solver then gets the same states in order. dolqr's time
is the whole call. The others' is their update and solve, without forming their vectors. DAQP gets the form
in which only bounds change, and the better of two warm starts: as it was left, or shifted by a step.
A step's time is its least over the passes, each with a new solver. The first step, which is cold, is left
out. The quadrotor is read from the folder that DOLQR_DATA names.
"""

import argparse
import importlib.metadata
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

# These are read when NumPy loads.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import daqp  # type: ignore[import, unused-ignore]
import numpy as np
import osqp  # type: ignore[import, unused-ignore]
from numpy.typing import NDArray
from scipy import linalg, sparse

import dolqr

Floats = NDArray[np.float64]
# An action, which is NaN if the solver failed, the nanoseconds of the step, and those of its solve alone.
Answer = tuple[Floats, int, int]
Step = Callable[[int, Floats], Answer]
clock = time.perf_counter_ns


@dataclass
class Problem:
    """The states that are `limited` have bands. Forecasts reach to the end of the run's last plan."""

    name: str
    A: Floats
    B: Floats
    Q: Floats
    R: Floats
    steps: int
    inputs: tuple[float, float]
    noise: float
    start: Floats
    limited: slice = field(default_factory=lambda: slice(0))
    floor: Floats | float = -np.inf
    ceiling: float = np.inf
    price: Floats | None = None
    push: Floats | None = None

    @cached_property
    def value(self) -> Floats:
        return np.asarray(linalg.solve_discrete_are(self.A, self.B, self.Q, self.R))

    def ahead(self, forecast: Floats | float | None, step: int, width: int) -> Floats:
        if isinstance(forecast, np.ndarray):
            return forecast[step : step + self.steps].ravel()
        return np.full(self.steps * width, forecast or 0.0)

    def bounds(self, step: int) -> tuple[Floats, Floats]:
        """On the inputs, and then on the limited states."""
        inputs, banded = self.B.shape[1], len(self.A[self.limited])
        low, high = (
            np.concatenate([self.ahead(end, 0, inputs), self.ahead(band, step + 1, banded)])
            for end, band in zip(self.inputs, (self.floor, self.ceiling), strict=True)
        )
        return low, high


def hold(a: Floats, b: Floats, dt: float) -> tuple[Floats, Floats]:
    whole = linalg.expm(dt * np.vstack([np.hstack([a, b]), np.zeros((b.shape[1], sum(b.shape)))]))
    return whole[: len(a), : len(a)], whole[: len(a), len(a) :]


def masses(count: int, steps: int) -> Problem:
    """A chain of unit masses and springs between two walls. Each input pulls one pair together."""
    springs = 2 * np.eye(count) - np.eye(count, k=1) - np.eye(count, k=-1)
    flow = np.block([[0 * springs, np.eye(count)], [-springs, -0.02 * springs]])
    pulls = np.kron(np.eye(count // 2), [[1.0], [-1.0]])
    a, b = hold(flow, np.vstack([0 * pulls, pulls]), 0.5)
    weights, name = (np.eye(2 * count), np.eye(count // 2)), f"{count} masses"
    return Problem(name, a, b, *weights, steps, (-0.5, 0.5), 0.3, 0 * a[0], slice(count), -4.0, 4.0)


def quadrotor(file: Path) -> Problem:
    a, b, q, r = (np.array(json.loads(file.read_text("utf-8"))[name]) for name in "ABQR")
    return Problem("Quadrotor", a, b, q, r, 20, (-0.4, 0.4), 0.07, 0 * a[0])


def house(length: int) -> Problem:
    """The air, the walls and a radiator, with a comfort band and a price. It is nearly a linear program."""
    capacity = np.array([[1.5], [14], [0.35]])
    flow = np.array([[-1.27, 0.9, 0.3], [0.9, -1.01, 0], [0.3, 0, -0.3]]) / capacity
    a, b = hold(flow, np.array([[0, 0.07], [0, 0.11], [1, 0]]) / capacity, 0.5)
    hour = np.arange(length + 37)[:, None] / 2
    made = Problem(
        "House", a, b[:, :1], 0 * a, 1e-4 * np.eye(1), 36, (0, 8), 0.05, np.array([20.0, 18.5, 28])
    )
    made.limited, made.floor, made.ceiling = (
        slice(1),
        np.where(abs(hour % 24 - 14.25) < 7.5, 20.0, 17.0),
        23.0,
    )
    made.price = 0.07 + 0.03 * np.sin(hour // 1 * np.pi / 6) + 0.02 * np.cos(hour // 1 / 7)
    made.push = (2 - 3 * np.cos(hour * np.pi / 12)) * b[:, 1]
    return made


def ours(problem: Problem) -> Step:
    p, (low, high) = problem, problem.inputs
    # The states that have bands come first. With no weight on the states, only those are outputs.
    read = np.eye(len(p.A)) if p.Q.any() else np.eye(len(p.A))[p.limited]
    floor, ceiling = np.full((np.size(p.floor), len(read)), -np.inf), np.full(len(read), np.inf)
    floor[:, p.limited], ceiling[p.limited] = p.floor, p.ceiling
    planner = dolqr.Planner(
        p.A,
        p.B,
        read @ p.Q @ read.T,
        p.R,
        plan_steps=p.steps,
        input_min=low,
        input_max=high,
        output_min=floor,
        output_max=ceiling,
        C=read,
        E=None if p.push is None else np.eye(len(p.A)),
    )
    planner.expect(price=p.price, signals=p.push)

    def step(_: int, state: Floats) -> Answer:
        start = clock()
        action = planner.act(state)
        took = clock() - start
        return action, took, took

    return step


def with_daqp(problem: Problem, shifts: bool) -> Step:
    p, (states, inputs) = problem, problem.B.shape
    powers = [np.linalg.matrix_power(p.A, t) for t in range(p.steps + 1)]
    spread = np.block(
        [[powers[t - s] if s <= t else 0 * p.A for s in range(p.steps)] for t in range(p.steps)]
    )
    forced = spread @ np.kron(np.eye(p.steps), p.B)
    weighed = forced.T @ linalg.block_diag(*[p.Q] * (p.steps - 1), p.value)
    hessian = 2 * (weighed @ forced + np.kron(np.eye(p.steps), p.R))
    inverse, picked = (
        np.linalg.inv(hessian),
        np.arange(len(spread)).reshape(p.steps, -1)[:, p.limited].ravel(),
    )
    model, sense = daqp.Model(), np.zeros(len(hessian) + len(picked), np.intc)
    model.setup(hessian, np.zeros(len(hessian)), forced[picked], *p.bounds(0)[::-1], sense.copy())

    def step(at: int, state: Floats) -> Answer:
        drift = spread[:, :states] @ (p.A @ state) + spread @ p.ahead(p.push, at, states)
        free = -inverse @ (2 * weighed @ drift + p.ahead(p.price, at, inputs))
        low, high = p.bounds(at) - np.concatenate([free, (drift + forced @ free)[picked]])
        start = clock()
        model.update(None, None, None, high, low, sense if shifts else None)
        middle = clock()
        found, _, flag, info = model.solve()
        end = clock()
        # 1 marks a row that is active, and 2 more one at its lower bound.
        marks = np.split((info["lam"] != 0) + 2 * (info["lam"] < 0), [len(hessian)])
        later = np.minimum(np.arange(1, p.steps + 1), p.steps - 1)
        sense[:] = np.concatenate(
            [block.reshape(p.steps, -1)[later].ravel() for block in marks]
        ) * (flag > 0)
        return (free + found)[:inputs] * (1 if flag > 0 else np.nan), end - start, end - middle

    return step


def with_osqp(problem: Problem) -> Step:
    """In the sparse form, whose variables are the inputs and then the states."""
    p, (states, inputs), each = problem, problem.B.shape, sparse.eye(problem.steps)
    hessian = 2 * sparse.block_diag([p.R] * p.steps + [p.Q] * (p.steps - 1) + [p.value], "csc")
    flow = sparse.eye(p.steps * states) - sparse.kron(sparse.eye(p.steps, k=-1), p.A)
    picks = sparse.block_diag(
        [sparse.eye(p.steps * inputs), sparse.kron(each, np.eye(states)[p.limited])]
    )
    rows = sparse.vstack([sparse.hstack([-sparse.kron(each, p.B), flow]), picks], "csc")
    solver, linear, ends = osqp.OSQP(), np.zeros(hessian.shape[0]), np.zeros(rows.shape[0])
    rows.eliminate_zeros()
    hessian.eliminate_zeros()
    solver.setup(
        hessian, linear, rows, ends - 1, ends + 1, eps_abs=1e-5, eps_rel=1e-5, verbose=False
    )

    def step(at: int, state: Floats) -> Answer:
        drift = p.ahead(p.push, at, states).copy()
        drift[:states] += p.A @ state
        low, high = (np.concatenate([drift, end]) for end in p.bounds(at))
        linear[: p.steps * inputs] = p.ahead(p.price, at, inputs)
        start = clock()
        solver.update(q=None if p.price is None else linear, l=low, u=high)
        middle = clock()
        found = solver.solve(raise_error=False)
        end = clock()
        is_solved = found.info.status.startswith("solved")
        return found.x[:inputs] * (1 if is_solved else np.nan), end - start, end - middle

    return step


def closed_loop(problem: Problem, length: int, seed: int) -> tuple[list[Floats], Floats]:
    step, draws, states, actions = ours(problem), np.random.default_rng(seed), [problem.start], []
    for at in range(length):
        actions.append(step(at, states[-1])[0])
        push = draws.uniform(-problem.noise, problem.noise, len(problem.A))
        push += 0 if problem.push is None else problem.push[at]
        states.append(problem.A @ states[-1] + problem.B @ actions[-1] + push)
    return states[:-1], np.array(actions)


def replay(step: Step, states: list[Floats], seconds: float) -> tuple[Floats, Floats]:
    """The actions and the two times in microseconds, for as many steps as fit in `seconds`."""
    answers: list[Answer] = []
    deadline = time.process_time() + seconds
    while len(answers) < len(states) and (len(answers) < 3 or time.process_time() < deadline):
        answers.append(step(len(answers), states[len(answers)]))
    return np.array([each[0] for each in answers]), np.array([each[1:] for each in answers]) / 1e3


def measure(problem: Problem, length: int, passes: int, seed: int) -> Iterator[list[str]]:
    states, actions = closed_loop(problem, length, seed)
    makers: dict[str, Callable[[Problem], Step]] = {
        "dolqr": ours,
        "DAQP": partial(with_daqp, shifts=False),
        "DAQP, shifted": partial(with_daqp, shifts=True),
    }
    rounds = [
        {name: replay(make(problem), states, np.inf) for name, make in makers.items()}
        for _ in range(passes)
    ]
    found = {
        name: (rounds[0][name][0], np.min([each[name][1] for each in rounds], axis=0))
        for name in makers
    }
    del found[max(("DAQP", "DAQP, shifted"), key=lambda name: np.median(found[name][1][1:, 0]))]
    found["OSQP"] = replay(with_osqp(problem), states, 3.0)
    for name, (answers, times) in found.items():
        errors = np.abs(answers - actions[: len(answers)]).max(axis=1)
        (whole, alone), own = times[1:].T, found["dolqr"][1][1 : len(times), 0]
        figures = [f"{figure:,.1f}" for figure in (np.median(whole), whole.mean(), whole.max())]
        ratios = [f"{np.median(each) / np.median(own):,.1f}" for each in (whole, alone)]
        failed = f"{np.isnan(errors).sum()} of {len(errors)}"
        yield [problem.name, name, *figures, *ratios, f"{np.nan_to_num(errors).max():.0e}", failed]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--steps", type=int, default=500, help="of each closed loop; default: 500")
    parser.add_argument("--passes", type=int, default=3, help="default: 3")
    parser.add_argument("--seed", type=int, default=0, help="of the noise; default: 0")
    options = parser.parse_args()
    if options.steps < 3 or options.passes < 1 or options.seed < 0:
        parser.error("--steps must be at least 3, --passes at least 1, and --seed not negative")
    problems = [masses(6, 30), masses(12, 60), house(options.steps)]
    file = Path(os.environ.get("DOLQR_DATA", ""), "plants", "crazyflie_hover.json")
    if file.is_file():
        problems.insert(0, quadrotor(file))
    else:
        print(f"left out: the quadrotor, which needs {file} under DOLQR_DATA", file=sys.stderr)
    print(
        "| Problem | Solver | Median, µs | Mean | Worst | Median over dolqr's | Its solve alone "
        "| Actions differ by | Failed |"
    )
    print("| --- | --- |" + " ---: |" * 7)
    for problem in problems:
        for row in measure(problem, options.steps, options.passes, options.seed):
            print(f"| {' | '.join(row)} |", flush=True)
    print(
        "\n" + ", ".join(f"{name} {importlib.metadata.version(name)}" for name in ("daqp", "osqp"))
    )


if __name__ == "__main__":
    main()
